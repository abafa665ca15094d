"""Chooses among tiers: the named rows of labels that one file may hold for one recording."""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.settings import suggest
from foac.monitoring.labels.cells import are_words
from foac.monitoring.labels.columns import LABELS, REMARKS, name_key
from foac.monitoring.labels.selections import Selection

Tiers = dict[str, list[Selection]]  # a selection that has no time of its own starts at NaN


def from_tiers(path: Path, tiers: Tiers, wanted: str | None) -> list[Selection]:
    """`wanted` names tiers, parted by commas. Without it, there must be one that holds words."""
    given, tiers = tiers, Tiers()
    for name, tier in given.items():
        tiers.setdefault(clean_name(name), []).extend(tier)
    filled = [name for name, tier in tiers.items() if any(s.label for s in tier)]
    used = [name for name, tier in tiers.items() if tier]
    if wanted is not None:
        names = _named(path, tiers, wanted)
    else:
        names = _of_words(path, tiers, filled) if filled else used
    found = []
    for name in names:
        is_a_class = name not in filled and len(used) > 1  # as with a tier for each species
        found += [replace(s, label=name) if is_a_class else s for s in tiers[name]]
    for selection in found:
        if math.isnan(selection.start_s + selection.end_s):
            raise FoacError(
                f"{selection.where}: has no times of its own. "
                "Choose another tier with --label-column"
            )
    return found


def _named(path: Path, tiers: Tiers, wanted: str) -> list[str]:
    by_key = {name_key(name): name for name in tiers}
    names = []
    for word in [wanted] if name_key(wanted) in by_key else wanted.split(","):
        if (name := word if word in tiers else by_key.get(name_key(word))) is None:
            raise FoacError(f"{path}: has no tier `{word}`. {suggest(word, tiers)}")
        names.append(name)
    return list(dict.fromkeys(names))


def _of_words(path: Path, tiers: Tiers, filled: list[str]) -> list[str]:
    words = [name for name in filled if are_words(s.label or "" for s in tiers[name])]
    if not words:
        raise FoacError(
            f"{path}: its tier `{filled[0]}` holds numbers, which are not taken for labels. "
            f"If they name classes, add --label-column {filled[0]}"
        )
    plain = [name for name in words if not REMARKS.fullmatch(name_key(name))]
    if len(names := [name for name in words if name_key(name) in LABELS] or plain or words) > 1:
        raise FoacError(
            f"{path}: its tier of labels is unclear. It could be: {', '.join(names)}. "
            "Name one with --label-column, or several, parted by commas"
        )
    return names


def parse_xml(path: Path, text: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise FoacError(f"{path}: is cut off or damaged ({error}). Save it again") from None
