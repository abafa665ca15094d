"""Compares a method's candidate settings on the validation classes."""

from functools import partial
from typing import Any

from foac.core.errors import FoacError
from foac.methods.registry import MethodSpec, find_method
from foac.research.episodes.cells import Cell
from foac.research.training.trials import Trial
from foac.research.training.workers import side_by_side


def candidate_specs(
    name: str, entry: dict[str, Any], candidates: list[dict[str, Any]]
) -> list[MethodSpec]:
    """A key that any candidate sets starts from its default in all of them."""
    base = {key: entry[key] for key in entry if not any(key in c for c in candidates)}
    return [find_method(name, base | changes) for changes in candidates]


def score_candidates(trial: Trial, specs: list[MethodSpec]) -> list[Cell]:
    """A candidate whose training diverges gets the reason in place of scores."""
    tunes_encoder = any(spec.tunes_encoder for spec in specs)
    return list(side_by_side([partial(_score, trial, spec) for spec in specs], tunes_encoder))


def _score(trial: Trial, spec: MethodSpec) -> Cell:
    try:
        return trial(spec)
    except FoacError as error:
        return {"unsupported": str(error)}
