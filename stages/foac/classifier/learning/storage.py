"""The verdicts' part of the classifier file.

Every stored name is spelt out here or in `history.py`, so that renaming code never changes the
format.
"""

from dataclasses import dataclass

import numpy as np

from foac.classifier.learning.history import SAMPLED, SCORED, VERDICT, History
from foac.core.tensor_files import Arrays, from_stored, nested, to_stored, under
from foac.streaming.correction import Correction

# Each maps a stored name to a field. The names on the left are users' data, and never change.
_HISTORY = {"verdicts": "verdicts", "scored": "scored", "sampled": "sampled"}
_CORRECTION = {
    "centre": "centre",
    "weights": "weights",
    "bias": "bias",
    "threshold": "threshold",
    "bout_weight": "bout_weight",
    "pulls": "pulls",
}
_ROWS = {"verdicts": VERDICT, "scored": SCORED, "sampled": SAMPLED}


@dataclass(frozen=True)
class Learnt:
    """All that verdicts have given one class."""

    history: History
    correction: Correction


def pack_learnt(learnt: dict[str, Learnt], classes: list[str]) -> Arrays:
    tensors: Arrays = {}
    for label, own in learnt.items():
        arrays = to_stored(own.correction, _CORRECTION)
        for name, rows in to_stored(own.history, _HISTORY).items():
            arrays |= {f"{name}/{column}": rows[column] for column in rows.dtype.names}
        packed = {name: np.array(values) for name, values in arrays.items()}
        tensors |= nested(str(classes.index(label)), packed)
    return tensors


def unpack_learnt(tensors: Arrays, classes: list[str]) -> dict[str, Learnt]:
    stored = {label: under(str(number), tensors) for number, label in enumerate(classes)}
    return {label: _unpack(own) for label, own in stored.items() if own}


def _unpack(stored: Arrays) -> Learnt:
    fit = {n: stored[n] if stored[n].ndim else stored[n].item() for n in _CORRECTION}
    tables = {}
    for name, kind in _ROWS.items():
        tables[name] = np.empty(len(stored[f"{name}/recording"]), kind)
        for column in kind.names or ():
            tables[name][column] = stored[f"{name}/{column}"]
    return Learnt(
        History(**from_stored(tables, _HISTORY)), Correction(**from_stored(fit, _CORRECTION))
    )
