"""From the authors' released recipe to ours, one change at a time."""

from dataclasses import replace

from foac.core.progress import progress
from foac.methods.registry import MethodSpec
from foac.research.episodes.cells import Cell, cell
from foac.research.training.trials import Trial

# Each step gives these settings the values that `aifp` has.
_STEPS = {
    "as released (aifp_released)": (),
    "PGOC as in Eq 12 and 13": ("released_head",),
    "our open-set score": ("score", "open_logit_weight"),
    "our pre-training": ("encoder",),
    "keep the banks fixed": ("train_banks",),
    "remove the leak": ("context",),
    "fresh episodes, and the encoder's statistics fixed": ("released_episodes", "encoder_norm"),
}


def protocol_steps(released: MethodSpec, aifp: MethodSpec, trial: Trial) -> dict[str, Cell]:
    """Their choice of the best epoch on the test classes is the one thing never reproduced."""
    short, spec = replace(trial, budget=trial.budget.as_when_tuned()), released
    steps = {}
    for name, keys in _STEPS.items():
        spec = spec.changed(**{key: getattr(aifp.settings, key) for key in keys})
        steps[name] = short, spec
    steps["freeze the encoder"] = short, spec.changed(tune_encoder=False)
    steps["the budget and rates of aifp"] = trial, aifp
    steps["each query is its own context"] = trial, aifp.changed(context="own")
    return {name: cell(*steps[name]) for name in progress(steps, "protocol", unit="step")}
