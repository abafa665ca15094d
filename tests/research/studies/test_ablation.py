"""Table XI's cases."""

import pytest

from foac.methods.registry import find_method
from foac.research.studies.ablation import AblationSettings, ablation_cases, run_ablation


def test_ablation_cases_follow_table_xi():
    settings = AblationSettings(tune_encoder=True, encoder_without_papn="plain")
    cases = [case.settings for case in ablation_cases(find_method("aifp", {}), settings).values()]
    assert [f"{c.pgfc:d}{c.pgoc:d}{c.papn:d}" for c in cases] == [f"{n:03b}" for n in range(8)]
    assert [c.encoder for c in cases] == ["plain", "resnet18"] * 4
    assert all(c.tune_encoder for c in cases)


@pytest.mark.parametrize(
    ("entry", "tune_encoder", "reused"),
    [({}, False, ["pgfc_pgoc_papn"]), ({}, True, []), ({"pgoc": False}, False, ["pgfc_papn"])],
)
def test_only_a_case_that_equals_aifp_takes_its_scores(entry, tune_encoder, reused):
    aifp = find_method("aifp", entry)
    cases = ablation_cases(
        aifp, AblationSettings(tune_encoder=tune_encoder, encoder_without_papn="resnet18")
    )
    results = run_ablation(cases, {"one_shot": lambda _: {"accuracy": 1}}, aifp)
    assert [name for name, cells in results.items() if cells is None] == reused
