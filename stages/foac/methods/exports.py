"""The export file: the encoder, banks and head that a pipeline run trained for one method.

Every stored name is spelt out here, so that renaming code never changes the format.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from torch import Tensor

from foac.core.tensor_files import (
    from_stored,
    nested,
    read_tensors,
    state_of,
    to_stored,
    under,
    write_tensors,
)
from foac.encoders.base import Encoder
from foac.encoders.storage import describe
from foac.methods.base import Banks, Method
from foac.methods.registry import find_method

FORMAT_VERSION = 1
_BANK_KEYS = {
    "class_means": "class_means",
    "augmented": "augmented",
    "clips": "clips",
    "clip_labels": "clip_labels",
}  # stored name: field
Descriptions = dict[str, dict[str, Any]]  # by encoder: what rebuilds it
Tensors = dict[str, Tensor]


@dataclass(frozen=True)
class ExportedMethod:
    name: str
    entry: dict[str, Any]  # as under `methods` in params.yaml
    max_steps: int | None  # of the feature maps that it was trained on
    seconds: float  # the window that it was trained on
    weights: Tensors
    banks: Banks

    def header(self) -> dict[str, Any]:
        return {"name": self.name, "entry": self.entry, "max_steps": self.max_steps}

    @functools.cached_property
    def module(self) -> Method:
        method = find_method(self.name, self.entry).build(self.banks)
        method.load_state_dict(self.weights)
        return method.eval()


def pack_models(
    descriptions: Descriptions, weights: dict[str, Tensors], method: ExportedMethod | None
) -> tuple[dict[str, Any], Tensors]:
    """The header and tensors of encoders and a method. A classifier file holds the same layout."""
    header: dict[str, Any] = {"parts": descriptions}
    tensors: Tensors = {}
    for name, state in weights.items():
        tensors |= nested(f"parts/{name}", state)
    if method is not None:
        header |= {"method": method.header(), "seconds": method.seconds}
        banks = {k: v for k, v in to_stored(method.banks, _BANK_KEYS).items() if v is not None}
        tensors |= nested("method", method.weights) | nested("banks", banks)
    return header, tensors


def unpack_models(
    header: dict[str, Any], tensors: Tensors
) -> tuple[Descriptions, dict[str, Tensors], ExportedMethod | None]:
    """The reverse of `pack_models`."""
    weights = {
        name: state for name in header["parts"] if (state := under(f"parts/{name}", tensors))
    }
    method = None
    if "method" in header:
        stored = header["method"]
        method = ExportedMethod(
            stored["name"],
            stored["entry"],
            stored["max_steps"],
            header["seconds"],
            under("method", tensors),
            Banks(**from_stored(under("banks", tensors), _BANK_KEYS)),
        )
    return header["parts"], weights, method


def write_export(path: Path, name: str, encoder: Encoder, method: ExportedMethod) -> None:
    """`name` is the encoder's."""
    header, tensors = pack_models({name: describe(encoder)}, {name: state_of(encoder)}, method)
    write_tensors(path, "export", FORMAT_VERSION, header, tensors)


def read_export(path: Path) -> tuple[Descriptions, dict[str, Tensors], ExportedMethod | None]:
    return unpack_models(*read_tensors(path, "export", FORMAT_VERSION))
