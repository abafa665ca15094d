from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import EpisodeSpec, Pool


def pool_of(sizes):
    labels = [name for name, size in sizes.items() for _ in range(size)]
    return Pool(labels, [""] * len(labels), "test"), np.array(labels)


@pytest.mark.parametrize("conjugate", [False, True])
def test_episodes_are_what_they_claim(conjugate):
    pool, labels = pool_of(dict.fromkeys("hgfedcba", 6))
    episodes = pool.draw(EpisodeSpec(3, 2, 4, 4), 20, np.random.default_rng(0), conjugate)
    assert len(episodes) == 20 * (1 + conjugate)
    for support, own, queries, answers, classes in zip(*vars(episodes).values(), strict=True):
        names = np.array(pool.names)[classes]
        assert len({*support, *queries}) == 3 * 2 + 7 * 4
        assert (labels[support] == names[own]).all()
        assert np.bincount(answers).tolist() == [4, 4, 4, 16]
        assert (labels[queries][answers < 3] == names[answers[answers < 3]]).all()
        assert set(labels[queries][answers == 3]) == set(names[3:])


def test_a_conjugate_twin_swaps_known_and_unknown():
    pool, _ = pool_of(dict.fromkeys("abcdefgh", 6))
    classes = pool.draw(EpisodeSpec(3, 2, 3, 4), 1, np.random.default_rng(0), True).classes
    assert classes[1].tolist() == [*classes[0, 3:], *classes[0, :3]]


def test_a_querys_position_says_nothing_of_its_answer():
    pool, _ = pool_of(dict.fromkeys("abcd", 6))
    answers = pool.draw(EpisodeSpec(2, 1, 2, 5), 1_000, np.random.default_rng(0)).answers
    assert np.abs((answers < 2).mean(axis=0) - 0.5).max() < 0.07


@given(st.lists(st.integers(1, 6), min_size=1, max_size=6), st.integers(1, 6))
def test_groups_never_give_both_support_and_queries(sizes, shot):
    groups = np.tile(np.repeat(np.arange(len(sizes)), sizes), 3)
    pool = Pool(np.repeat(list("abc"), sum(sizes)).tolist(), [f"g{g}" for g in groups], "test")
    totals = [np.dot(taken, sizes) for taken in product((0, 1), repeat=len(sizes))]
    most = max([0] + [sum(sizes) - total for total in totals if total >= shot])
    assert pool.most_queries(shot) == most
    assert pool.problem(EpisodeSpec(2, shot, 1, most + 1))
    for queries in {1, most} if most else ():
        episodes = pool.draw(EpisodeSpec(2, shot, 1, queries), 5, np.random.default_rng(0))
        for support, asked, answers in zip(
            episodes.support, episodes.queries, episodes.answers, strict=True
        ):
            assert len({*support, *asked}) == 2 * shot + 3 * queries
            assert not set(groups[support[:shot]]) & set(groups[asked[answers == 0]])


def test_problems_give_the_numbers_and_what_would_fit():
    pool, _ = pool_of({"owl": 5, "wren": 3, "jay": 30, "tit": 30})
    assert pool.problem(EpisodeSpec(5, 5, 5, 15)).endswith(
        "'wren' has 3; way = open_way = 2 and shot 2 with queries 1 would fit"
    )
    assert pool.problem(EpisodeSpec(5, 1, 5, 1)) == (
        "way 5 + open_way 5 needs 10 test classes, but there are 4; way = open_way = 2 would fit"
    )
    assert pool.problem(EpisodeSpec(2, 5, 2, 15)) == (
        "shot 5 + queries 15 needs 20 clips in each test class, but 'owl' has 5, 'wren' has 3; "
        "shot 2 with queries 1 would fit"
    )
    assert pool.problem(EpisodeSpec(2, 2, 2, 1)) is None
    assert "'a' has 1; add clips" in pool_of({"a": 1, "b": 9, "c": 9})[0].problem(
        EpisodeSpec(2, 1, 1, 1)
    )


def test_another_datasets_class_is_never_unknown_where_its_namesake_is_known():
    own = pd.DataFrame({"label": list("abc") * 3, "group": "", "role": "test"})
    pools = SplitPools(own, foreign=own.assign(label=list("abz") * 3))
    episodes = pools.test.seeded(EpisodeSpec(2, 1, 1, 2), 50, 0, 0)
    labels, unknown = pools.tested_clips.label.to_numpy(), episodes.answers == 2
    strangers = labels[episodes.queries[unknown]].reshape(50, -1)
    assert set(strangers.ravel()) == set("abz") and (episodes.queries[unknown] >= len(own)).all()
    assert not (strangers[:, :, None] == labels[episodes.support][:, None]).any()
