import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foac.core.errors import FoacError
from foac.research.datasets.splitting import SplitSettings, split_clips


def table(classes=40, clips=4, **columns):
    names = [f"c{c}/{i}" for c in range(classes) for i in range(clips)]
    labels = [name.split("/")[0] for name in names]
    values = {"clip": names, "label": labels, "group": "", "side": "", "part": "", "digest": names}
    return pd.DataFrame(values | columns)


def split(clips, dev=False, disjoint=False, **settings):
    options = {"dev": dev, "disjoint": disjoint, "published": False, "name": "mine"}
    return split_clips(clips, SplitSettings(**settings), **options)


def classes(result, role):
    return set(result.clips.label[result.clips.role == role])


@given(st.booleans(), st.booleans(), st.integers(0, 99), st.integers(2, 200))
def test_no_class_or_group_is_on_two_sides(dev, disjoint, seed, groups):
    clips = table(group=[f"g{i * 7 % groups}" for i in range(160)])
    result = split(clips, dev, disjoint, seed=seed)
    kept = result.clips
    assert (kept.groupby("label").role.nunique() == 1).all()
    assert not set(kept.group[kept.role == "test"]) & set(kept.group[kept.role != "test"])
    if not dev:
        assert len(kept) + len(result.left_out) == len(clips)


def test_dev_never_touches_the_novel_classes():
    clips = table(100)
    final, dev = split(clips), split(clips, dev=True)
    assert (len(classes(final, "base")), len(classes(final, "test"))) == (60, 40)
    assert (len(classes(dev, "base")), len(classes(dev, "test"))) == (40, 20)
    assert classes(dev, "base") | classes(dev, "test") == classes(final, "base")
    assert len(classes(split(table(30), dev=True), "test")) == 10


def test_disjoint_holds_classes_back_from_pretraining():
    final, disjoint = split(table(100)), split(table(100), disjoint=True)
    assert len(classes(disjoint, "pseudo_novel")) == 20
    assert classes(disjoint, "base") | classes(disjoint, "pseudo_novel") == classes(final, "base")


def test_row_order_does_not_decide_and_the_seed_does():
    novel = classes(split(table()), "test")
    assert classes(split(table().iloc[::-1].reset_index(drop=True)), "test") == novel
    assert classes(split(table(), seed=1), "test") != novel


def test_copies_are_caught_by_content():
    clips = table()
    clips.loc[1, "digest"] = "c0/0"
    clips.loc[8, "digest"] = "c1/0"
    assert split(clips).left_out == {
        "c0/1": "the same audio as c0/0",
        "c1/0": "the same audio is in another class too",
        "c2/0": "the same audio is in another class too",
    }


def test_shared_groups_can_be_kept_on_request():
    result = split(table(group=list("abcd") * 40), shared_groups="keep")
    assert len(result.clips) == 160
    assert "4 groups" in result.remarks[0]


def test_a_supplied_split_is_followed():
    result = split(table(4, side=["novel"] * 4 + ["base"] * 12))
    assert classes(result, "test") == {"c0"}


@pytest.mark.parametrize(
    ("column", "message"),
    [("group", "group 'same'"), ("label", "class 'same'"), ("digest", "audio of 'c1/0'")],
)
def test_a_supplied_split_that_overlaps_is_refused(column, message):
    clips = table(4, side=["novel"] * 4 + ["base"] * 12)
    clips.loc[[3, 4], column] = "same"
    with pytest.raises(FoacError, match=rf"{message} on both sides \(c1/0 and c0/3\)"):
        split(clips)


def test_impossible_counts_are_refused():
    with pytest.raises(FoacError, match=r"40 base classes of 40.*Choose 2 to 39"):
        split(table(), base_classes=40)
    with pytest.raises(FoacError, match="holds 10 base classes back, and 11 are there"):
        split(table(), dev=True, base_classes=11)


@given(st.booleans(), st.integers(0, 99), st.sampled_from([0, 30, 77, 400]))
def test_held_out_clips_share_no_group_with_training_and_change_no_class(disjoint, seed, groups):
    clips = table(clips=10, group=[f"g{i * 7 % groups}" if groups else "" for i in range(400)])
    options = {"dev": False, "disjoint": disjoint, "published": False, "name": "mine"}
    result = split_clips(clips, SplitSettings(seed=seed), **options, held_out=2)
    plain, kept = split(clips, disjoint=disjoint, seed=seed), result.clips
    held = kept[kept.role == "held_out"]
    assert len(held) and set(held.label) <= classes(result, "base") == classes(plain, "base")
    assert classes(result, "test") == classes(plain, "test")
    trained = kept[kept.role.isin(["base", "pseudo_novel"])]
    assert not set(held.group) & set(trained.group) - {""}


@pytest.mark.parametrize("published", [False, True])
def test_a_split_seed_draws_as_many_novel_classes_afresh(published):
    clips = table(10)
    if published:
        clips = clips.assign(side=["base"] * 28 + ["novel"] * 12, part=["train", "test"] * 20)
    options = {"dev": False, "disjoint": False, "published": published, "name": "mine"}
    usual, *drawn = (
        split_clips(clips, SplitSettings(), **options, redraw=n) for n in (None, 0, 1, 1)
    )
    novel = [frozenset(classes(result, "test")) for result in (usual, *drawn)]
    assert len(set(novel)) == 3 and novel[2] == novel[3]
    for result in drawn:
        assert result.clips.role.value_counts().equals(usual.clips.role.value_counts())
        assert not classes(result, "base") & classes(result, "test")
