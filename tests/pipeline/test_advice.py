"""Whatever `check_episodes` advises works when it is followed."""

import re
import shutil

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foac
from common import sound, write
from foac.core.errors import FoacError
from foac.core.tables import read_table
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import EpisodeSpec
from projects import run_stage, set_params

SIZES = st.lists(st.integers(2, 9), min_size=3, max_size=7)


def params_in(advice):
    """The params that a piece of advice sets."""
    advice = re.sub(r"way = open_way = (\d+)", r"way \1 open_way \1", advice)
    return {k: int(v) for k, v in re.findall(r"\b(way|open_way|shot|queries) (\d+)", advice)}


@given(SIZES, SIZES, st.lists(st.integers(2, 8), min_size=4, max_size=4), st.booleans())
def test_the_advised_size_fits_both_pools(base, test, asked, trains):
    rows = [
        (f"{role}{kind}", "", role)
        for role, sizes in {"base": base, "test": test}.items()
        for kind, size in enumerate(sizes)
        for _ in range(size)
    ]
    pools = SplitPools(pd.DataFrame(rows, columns=["label", "group", "role"]))
    spec = EpisodeSpec(*asked)
    advice = (pools.problem(spec, trains) or "").rpartition("; ")[2]
    followed = EpisodeSpec(**vars(spec) | params_in(advice))
    for pool, queries in [(pools.test, followed.queries), (pools.training, 1)][: 1 + trains]:
        assert len(pool.names) >= followed.classes and pool.most_queries(followed.shot) >= queries


def check(project, changes):
    set_params(project, changes)
    for stage in ("listing", "download", "split"):
        run_stage(project, stage, "mine")
    run_stage(project, "check_episodes")
    return (project / "data/checks/episodes").read_text()


@pytest.mark.parametrize(
    ("role", "asked", "smaller", "after_removal"),
    [
        ("test", {}, "shot 1 with queries 1", ""),
        ("base", {}, "shot 1 with queries 2", ""),
        (
            "test",
            {"way": 9, "queries": 30},
            "way = open_way = 3 and shot 1 with queries 1",
            ", and then way = open_way = 2 and shot 3 with queries 2 would fit",
        ),
        (
            "base",  # without it a test class becomes a base class, and too few are left
            {"way": 3},
            "shot 1 with queries 2",
            ", and then way = open_way = 2 would fit",
        ),
    ],
)
def test_a_class_of_two_clips(tmp_path, role, asked, smaller, after_removal):
    for kind in range(12):
        for take in range(5):
            write(tmp_path / f"mine/kind{kind}/{take}.wav", sound(kind, take))
    foac.init(project := tmp_path / "project", [tmp_path / "mine"], seconds=0.2, base_classes=6)
    usual = {"way": 2, "open_way": None, "shot": 3, "queries": 2}
    check(project, usual)
    name = read_table(project / "data/splits/mine/clips.csv").query("role == @role").label.iloc[0]
    for take in range(3):
        (tmp_path / f"mine/{name}/{take}.wav").unlink()

    with pytest.raises(FoacError, match=f"'{name}' has 2") as error:
        check(project, asked)
    advice = f"; {smaller} would fit. Or remove the class '{name}'{after_removal}"
    assert str(error.value).endswith(advice)
    assert check(project, params_in(smaller)) == "ok\n"
    shutil.rmtree(tmp_path / "mine" / name)
    assert check(project, usual | asked | params_in(after_removal)) == "ok\n"
