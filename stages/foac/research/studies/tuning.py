"""Compares a method's candidate settings on the validation classes."""

from typing import Any

from foac.core.errors import FoacError
from foac.methods.registry import MethodSpec, find_method
from foac.research.episodes.cells import Cell
from foac.research.training.trials import Trial


def candidate_specs(
    name: str, entry: dict[str, Any], candidates: list[dict[str, Any]]
) -> list[MethodSpec]:
    """A key that any candidate sets starts from its default in all of them."""
    base = {key: entry[key] for key in entry if not any(key in c for c in candidates)}
    return [find_method(name, base | changes) for changes in candidates]


def score_candidate(trial: Trial, spec: MethodSpec) -> Cell:
    """A candidate whose training diverges gets the reason in place of scores."""
    try:
        return trial(spec)
    except FoacError as error:
        return {"unsupported": str(error)}
