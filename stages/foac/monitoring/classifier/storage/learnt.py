"""The verdicts' part of the classifier file. Tensors are named after the fields that they fill."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from foac.core.storage.tensor_files import Arrays, nested, under
from foac.monitoring.classifier.learning.history import SAMPLED, SCORED, VERDICT, History
from foac.monitoring.detector.events.correction import Correction

_ROWS = {"verdicts": VERDICT, "scored": SCORED, "sampled": SAMPLED}


@dataclass(frozen=True)
class Learnt:
    """All that verdicts have given one class."""

    history: History
    correction: Correction


def pack_learnt(learnt: dict[str, Learnt], classes: list[str]) -> Arrays:
    tensors: Arrays = {}
    for label, own in learnt.items():
        arrays = dict(vars(own.correction))
        for name, rows in vars(own.history).items():
            arrays |= {f"{name}/{column}": rows[column] for column in rows.dtype.names}
        packed = {name: np.array(values) for name, values in arrays.items()}
        tensors |= nested(str(classes.index(label)), packed)
    return tensors


def unpack_learnt(tensors: Arrays, classes: list[str]) -> dict[str, Learnt]:
    stored = {label: under(str(number), tensors) for number, label in enumerate(classes)}
    return {label: _unpack(own) for label, own in stored.items() if own}


def _unpack(stored: dict[str, Any]) -> Learnt:
    fit = {f.name: v if (v := stored[f.name]).ndim else v.item() for f in fields(Correction)}
    tables = {}
    for name, kind in _ROWS.items():
        tables[name] = np.empty(len(stored[f"{name}/recording"]), kind)
        for column in kind.names or ():
            tables[name][column] = stored[f"{name}/{column}"]
    return Learnt(History(**tables), Correction(**fit))
