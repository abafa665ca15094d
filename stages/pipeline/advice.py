"""Finds the scarce classes of a user's folder without which the episodes would fit."""

from collections.abc import Callable
from dataclasses import replace

from pipeline import paths

from foac.core.errors import FoacError
from foac.core.storage.files import read_json
from foac.core.tables import read_table
from foac.research.datasets.splitting import SplitSettings, split_clips
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import EpisodeSpec, describe_change


def removal_advice(dataset: str, spec: EpisodeSpec, trains: bool) -> str:
    """A sentence that names those classes and all else that must change, or "" for none."""
    about = read_json(paths.needed("splits", dataset, "about.json"))
    if about["source"] not in ("folder", "precomputed") or "settings" not in about:
        return ""
    clips = read_table(paths.needed("audio", dataset, "clips.csv"))

    def split_without(classes: set[str]) -> SplitPools:
        rest = clips[~clips.label.isin(classes)].reset_index(drop=True)
        choices = {key: about[key] for key in ("dev", "disjoint", "redraw")}
        settings = SplitSettings(**about["settings"])
        split = split_clips(rest, settings, published=False, name=dataset, **choices)
        return SplitPools(split.clips)

    # Where most classes are too small for `spec`, the very smallest may still be worth removing.
    for least in (spec, replace(spec, queries=1), replace(spec, shot=1, queries=2)):
        removed = _scarce_classes(split_without, least, trains, most=clips.label.nunique() // 2)
        if removed and (fitting := split_without(removed).fitting(spec, trains)):
            names = ", ".join(f"'{name}'" for name in sorted(removed))
            change = describe_change(spec, fitting)
            rest = f", and then {change} would fit" if change else ""
            return f". Or remove the class{'es' * (len(removed) > 1)} {names}{rest}"
    return ""


def _scarce_classes(
    split_without: Callable[[set[str]], SplitPools], least: EpisodeSpec, trains: bool, most: int
) -> set[str]:
    """Those to remove so that all others can give `least`. Empty if too few would be left.

    Removing a class can move another to the other side, so the rest are split again each time.
    """
    removed: set[str] = set()
    try:
        while scarce := split_without(removed).scarce(least, trains):
            removed |= scarce
    except FoacError:
        return set()
    return removed if len(removed) <= most else set()
