"""Giving every clip its role: pre-training, meta-training or testing."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from foac.core.errors import FoacError
from foac.core.settings import Settings
from foac.core.storage.files import fingerprint
from foac.research.datasets.roles import BASE, HELD_OUT, PSEUDO_NOVEL, TEST

_MIN_HELD_BACK = 10
_FEWEST_TRAINED = 2  # clips that a base class keeps, however many are held out


class SplitSettings(Settings):
    # null: as the source's lists or `split` column say, or else 60% of the classes
    base_classes: int | None = Field(default=None, ge=2)
    # Not the run's `seed`: a class that is novel stays novel when a grid is repeated.
    seed: int = 0
    # Of published lists: which one's novel rows are tested on.
    novel_rows: Literal["test", "train"] = "test"
    drop_copied_classes: bool = False
    # A group with clips of training and of test classes is kept on one side only, or on both.
    shared_groups: Literal["one_side", "keep"] = "one_side"


@dataclass
class Split:
    """`clips` has the columns `row` (in the packed audio), `label`, `group`, `role`, `clip`."""

    clips: pd.DataFrame
    remarks: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)


def split_clips(
    clips: pd.DataFrame,
    settings: SplitSettings,
    *,
    dev: bool,
    disjoint: bool,
    published: bool,
    name: str,
    held_out: int = 0,
    redraw: int | None = None,
) -> Split:
    """Split a packed dataset's table.

    With `dev`, novel classes are dropped and some base classes are tested on in their place.
    With `disjoint`, some base classes are held back from pre-training, for meta-training.
    `held_out` clips of each base class are kept from all training.
    With the seed `redraw`, as many classes as before are novel, but they are drawn afresh.
    """
    split = Split(clips.assign(row=range(len(clips))))
    _refuse_overlap(split.clips, published, settings, name)
    _handle_copies(split, published, settings.drop_copied_classes)
    base, novel = _base_and_novel(split.clips, settings, name)
    if redraw is not None:
        order = sorted([*base, *novel], key=lambda name: fingerprint("redrawn", redraw, name))
        base, novel = order[: len(base)], order[len(base) :]
        split.remarks.append(f"The novel classes were drawn afresh, with `split_seed: {redraw}`.")
    _assign(split, dict.fromkeys(base, BASE) | dict.fromkeys(novel, TEST))
    if (split.clips.part != "").any():
        wanted = split.clips.role.map({BASE: "train", TEST: settings.novel_rows})
        split.clips = split.clips[split.clips.part == wanted]
    keep_groups = published or settings.shared_groups == "keep"
    _separate_groups(split, TEST, keep_groups)
    if dev:
        split.clips = split.clips[split.clips.role != TEST]
        base = _hold_back(split, base, TEST, f"{name}: `split: dev`")
        _separate_groups(split, TEST, keep_groups)
        # Published lists hold some voices twice. Neither copy may train if one validates.
        tested = split.clips.role == TEST
        split.clips = split.clips[tested | ~split.clips.digest.isin(split.clips.digest[tested])]
    if disjoint:
        _hold_back(split, base, PSEUDO_NOVEL, f"{name}: `pseudo_novel: disjoint`")
    if held_out:
        _hold_out(split, held_out, settings.seed, keep_groups)
    split.clips = split.clips[["row", "label", "group", "role", "clip"]].reset_index(drop=True)
    return split


def _shuffled(names: pd.Series | list[str], seed: int) -> list[str]:
    """An order in which adding or removing one name does not move the others."""
    return sorted(set(names), key=lambda name: fingerprint(seed, name))


def _base_and_novel(
    clips: pd.DataFrame, settings: SplitSettings, name: str
) -> tuple[list[str], list[str]]:
    """Both lists of classes; the base classes in the order in which they are held back."""
    if (clips.side != "").any():
        base = _shuffled(clips.label[clips.side == "base"], settings.seed)
        order = base + sorted(set(clips.label[clips.side == "novel"]))
        count = settings.base_classes or len(base)
    else:
        order = _shuffled(clips.label, settings.seed)
        count = settings.base_classes or round(0.6 * len(order))
    if not 2 <= count < len(order):
        advice = f"Choose 2 to {len(order) - 1}" if len(order) > 2 else "It needs more classes"
        raise FoacError(
            f"datasets.{name}.split.base_classes: {count} base classes of {len(order)} leave "
            f"nothing to train on or nothing to test on. {advice}"
        )
    return order[:count], order[count:]


def _assign(split: Split, roles: dict[str, str]) -> None:
    split.clips = split.clips.assign(role=split.clips.label.map(roles))


def _hold_back(split: Split, base: list[str], role: str, why: str) -> list[str]:
    """Give `role` to a third of the base classes, at least ten. Returns the rest."""
    count = max(_MIN_HELD_BACK, len(base) // 3)
    if len(base) - count < 2:
        raise FoacError(
            f"{why} holds {count} base classes back, and {len(base)} are there. "
            f"It needs at least {count + 2}: raise `base_classes`"
        )
    held = split.clips.label.isin(base[:count])
    split.clips = split.clips.assign(role=split.clips.role.mask(held, role))
    return base[count:]


def _hold_out(split: Split, count: int, seed: int, keep_groups: bool) -> None:
    """Take whole groups from training, until each base class has `count` clips in them.

    Unless groups may be on both sides, a group that one class holds out is held out by all.
    """
    base = split.clips[split.clips.role == BASE]
    groups, names = pd.factorize(base.group.where(base.group != "", base.digest))
    labels = pd.factorize(base.label)[0]
    held = np.zeros(len(base), bool)
    for label in range(labels.max() + 1):
        own, wider = labels == label, held.copy()
        for name in _shuffled(list(names[groups[own]]), seed):
            if wider[own].sum() < count:
                wider |= (groups == names.get_loc(name)) & (own | (not keep_groups))
        wider |= base.digest.isin(base.digest[wider]).to_numpy()  # published lists have copies
        left = np.bincount(labels, ~wider)
        if (left[np.unique(labels[wider])] >= _FEWEST_TRAINED).all():
            held = wider
    split.clips.loc[base.index[held], "role"] = HELD_OUT
    shared = split.clips.digest.isin(base.digest[held])
    if not keep_groups:
        shared |= split.clips.group.isin(set(base.group[held]) - {""})
    shared &= split.clips.role == PSEUDO_NOVEL
    why = "its group or its audio is held out of training, for `base_way`"
    split.left_out |= dict.fromkeys(split.clips["clip"][shared], why)
    split.clips = split.clips[~shared]
    enough = int((np.bincount(labels, held) >= count).sum())
    split.remarks.append(
        f"For `base_way`, {held.sum()} base clips are held out of training. {enough} of the "
        f"{labels.max() + 1} base classes have at least {count} of them, and can be known classes."
    )


def _refuse_overlap(
    clips: pd.DataFrame, published: bool, settings: SplitSettings, name: str
) -> None:
    """A split that the user supplies must not have a class, group or sound on both sides."""
    if published:
        return
    kinds = {"label": "class", "digest": "audio of"}
    if settings.shared_groups != "keep":
        kinds["group"] = "group"
    for column, kind in kinds.items():
        both = clips[(clips[column] != "") & (clips.groupby(column).side.transform("nunique") > 1)]
        if len(both):
            same = both[both[column] == both[column].iloc[0]].groupby("side")["clip"].first()
            what = same["base"] if column == "digest" else both[column].iloc[0]
            raise FoacError(
                f"{name}: the manifest's `split` has the {kind} '{what}' on both sides "
                f"({same['base']} and {same['novel']}). Put it on one"
            )


def _handle_copies(split: Split, published: bool, drop_classes: bool) -> None:
    """Find clips with the same audio. A user's are left out; a published list's are reported."""
    clips = split.clips
    same = clips.groupby("digest")
    copy = clips.digest.duplicated()
    if not published:
        original = same["clip"].transform("first")
        conflict = same.label.transform("nunique") > 1
        _leave_out(split, conflict, "the same audio is in another class too")
        _leave_out(split, copy & ~conflict, "the same audio as " + original)
        return
    twin = same.label.transform("first")
    foreign = twin != clips.label
    share = foreign.groupby(clips.label).mean()
    twins = {label: twin[clips.label == label].mode()[0] for label in share.index[share > 0.5]}
    if twins:
        pairs = ", ".join(f"{label} = {other}" for label, other in twins.items())
        fate = "The first of each pair is dropped" if drop_classes else "Both are kept"
        split.remarks.append(f"{len(twins)} classes are copies of others ({pairs}). {fate}.")
    if others := int((copy & ~clips.label.isin(list(twins))).sum()):
        split.remarks.append(f"{others} listed clips repeat another clip's audio, and are kept.")
    if drop_classes:
        split.clips = clips[~clips.label.isin(list(twins))]


def _separate_groups(split: Split, role: str, keep: bool) -> None:
    """Keep each group on one side of the line between `role` and the other roles."""
    clips = split.clips
    tested = clips.role == role
    shared = (set(clips.group[tested]) & set(clips.group[~tested])) - {""}
    if not shared:
        return
    found = f"{len(shared)} groups have clips of both training and test classes"
    if keep:
        split.remarks.append(f"{found}, and are kept on both sides.")
        return
    to_test = clips.group.isin(_shuffled(list(shared), 0)[::2])
    crossing = clips.group.isin(shared) & (to_test != tested)
    _leave_out(split, crossing, "its group is on the other side of the split")
    split.remarks.append(
        f"{found}. Each is kept on one side, which leaves {crossing.sum()} clips out "
        "(`shared_groups: keep` under the dataset's `split` keeps them)."
    )


def _leave_out(split: Split, which: pd.Series, cause: str | pd.Series) -> None:
    clips = split.clips.assign(cause=cause)
    which = which.loc[clips.index]
    split.left_out |= dict(zip(clips["clip"][which], clips.cause[which], strict=True))
    split.clips = split.clips[~which]
