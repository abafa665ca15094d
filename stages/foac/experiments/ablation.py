"""Table XI: AIFP with and without each of its three parts."""

from itertools import product

from foac.core.settings import Settings
from foac.methods.registry import Recipe

PARTS = ("pgfc", "pgoc", "papn")


class AblationSettings(Settings):
    tune_encoder: bool
    encoder_without_papn: str  # the cases with PAPN use AIFP's own


def ablation_cases(aifp: Recipe, settings: AblationSettings) -> dict[str, Recipe]:
    """The eight cases in the paper's order, each named for the parts that it has."""
    cases = {}
    for switches in product((False, True), repeat=len(PARTS)):
        parts = dict(zip(PARTS, switches, strict=True))
        encoder = aifp.settings.encoder if parts["papn"] else settings.encoder_without_papn
        name = "_".join(part for part in PARTS if parts[part]) or "none"
        cases[name] = aifp.changed(**parts, encoder=encoder, tune_encoder=settings.tune_encoder)
    return cases
