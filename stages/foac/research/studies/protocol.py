"""From the protocol of the authors' released code to ours, one change at a time."""

from dataclasses import replace
from typing import Any

from foac.core.progress import progress
from foac.core.settings import Settings
from foac.methods.registry import MethodSpec
from foac.research.episodes.cells import Cell, cell
from foac.research.training.trials import Trial


class ProtocolSettings(Settings):
    cross_entropy_encoder: str


def protocol_steps(aifp: MethodSpec, trial: Trial, settings: ProtocolSettings) -> dict[str, Cell]:
    """Their choice of the best epoch on the test classes is the one thing never reproduced."""
    released = {
        "context": "known",
        "tune_encoder": True,
        "train_banks": True,
        "encoder": settings.cross_entropy_encoder,
    }
    short = replace(trial, budget=trial.budget.as_when_tuned())
    steps: list[tuple[str, dict[str, Any], Trial]] = [
        (
            "as released: leak, tuned encoder, trained banks, cross-entropy pre-training",
            released,
            short,
        ),
        ("pre-train by Eq 8", {"encoder": aifp.settings.encoder}, short),
        ("keep the banks fixed", {"train_banks": False}, short),
        ("remove the leak: all queries are the context", {"context": "all"}, short),
        ("freeze the encoder", {"tune_encoder": False}, short),
        ("train for the frozen methods' budget", {}, trial),
        ("each query is its own context", {"context": "own"}, trial),
    ]
    rows = {}
    for name, changes, run in progress(steps, "protocol", unit="step"):
        aifp = aifp.changed(**changes)
        rows[name] = cell(run, aifp)
    return rows
