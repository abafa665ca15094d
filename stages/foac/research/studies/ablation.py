"""Table XI: AIFP with and without each of its three parts."""

from collections.abc import Callable
from functools import partial
from itertools import product

from foac.core.progress import progress
from foac.core.settings import Settings
from foac.methods.registry import MethodSpec
from foac.research.episodes.cells import Cell, cell
from foac.research.studies.parts import PARTS, case_name
from foac.research.training.trials import Trial
from foac.research.training.workers import side_by_side


class AblationSettings(Settings):
    enabled: bool = True
    tune_encoder: bool
    encoder_without_papn: str  # the cases with PAPN use AIFP's own


def ablation_cases(aifp: MethodSpec, settings: AblationSettings) -> dict[str, MethodSpec]:
    """The eight cases in the paper's order, each named for the parts that it has."""
    cases = {}
    for switches in product((False, True), repeat=len(PARTS)):
        parts = dict(zip(PARTS, switches, strict=True))
        encoder = aifp.settings.encoder if parts["papn"] else settings.encoder_without_papn
        name = case_name({part for part in PARTS if parts[part]})
        cases[name] = aifp.changed(**parts, encoder=encoder, tune_encoder=settings.tune_encoder)
    return cases


def run_ablation(
    cases: dict[str, MethodSpec], trials: dict[str, Trial], evaluated: MethodSpec | None
) -> dict[str, dict[str, Cell] | None]:
    """Each case's cells by setting. A case equal to `evaluated` gets None: its scores exist."""
    done = evaluated.entry() if evaluated else None
    names = [name for name, case in cases.items() if case.entry() != done]
    runs = list(product(names, trials))[::-1]  # the longest first, so that workers end together
    jobs: list[Callable[[], Cell]] = [
        partial(cell, trials[setting], cases[name]) for name, setting in runs
    ]
    results = side_by_side(jobs, any(case.tunes_encoder for case in cases.values()))
    cells = dict(
        zip(runs, progress(results, "ablation", total=len(jobs), unit="head"), strict=True)
    )
    return {
        name: {setting: cells[name, setting] for setting in trials} if name in names else None
        for name in cases
    }
