"""The export file: the encoder, banks and head that a pipeline run trained for one method.

Every stored name is spelt out here, so that renaming code never changes the format.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foac.core.tensor_files import (
    Arrays,
    as_arrays,
    as_tensors,
    from_stored,
    nested,
    read_tensors,
    state_of,
    to_stored,
    under,
    write_tensors,
)

if TYPE_CHECKING:  # a classifier with no trained method is opened without torch
    from torch import Tensor

    from foac.encoders.base import Encoder
    from foac.methods.base import Banks, Method

FORMAT_VERSION = 1
_BANK_KEYS = {
    "class_means": "class_means",
    "augmented": "augmented",
    "clips": "clips",
    "clip_labels": "clip_labels",
}  # stored name: field
Descriptions = dict[str, dict[str, Any]]  # by encoder: what rebuilds it


@dataclass(frozen=True)
class ExportedMethod:
    name: str
    entry: dict[str, Any]  # as under `methods` in params.yaml
    max_steps: int | None  # of the feature maps that it was trained on
    seconds: float  # the window that it was trained on
    weights: dict[str, "Tensor"]
    banks: "Banks"

    def header(self) -> dict[str, Any]:
        return {"name": self.name, "entry": self.entry, "max_steps": self.max_steps}

    @functools.cached_property
    def module(self) -> "Method":
        from foac.methods.registry import find_method

        method = find_method(self.name, self.entry).build(self.banks)
        method.load_state_dict(self.weights)
        return method.eval()


def pack_models(
    descriptions: Descriptions, weights: dict[str, Arrays], method: ExportedMethod | None
) -> tuple[dict[str, Any], Arrays]:
    """The header and tensors of encoders and a method. A classifier file holds the same layout."""
    header: dict[str, Any] = {"parts": descriptions}
    tensors: Arrays = {}
    for name, state in weights.items():
        tensors |= nested(f"parts/{name}", state)
    if method is not None:
        header |= {"method": method.header(), "seconds": method.seconds}
        banks = {k: v for k, v in to_stored(method.banks, _BANK_KEYS).items() if v is not None}
        tensors |= as_arrays(nested("method", method.weights) | nested("banks", banks))
    return header, tensors


def unpack_models(
    header: dict[str, Any], tensors: Arrays
) -> tuple[Descriptions, dict[str, Arrays], ExportedMethod | None]:
    """The reverse of `pack_models`."""
    weights = {
        name: state for name in header["parts"] if (state := under(f"parts/{name}", tensors))
    }
    method = None
    if "method" in header:
        from foac.methods.base import Banks

        stored = header["method"]
        method = ExportedMethod(
            stored["name"],
            stored["entry"],
            stored["max_steps"],
            header["seconds"],
            as_tensors(under("method", tensors)),
            Banks(**from_stored(as_tensors(under("banks", tensors)), _BANK_KEYS)),
        )
    return header["parts"], weights, method


def write_export(path: Path, name: str, encoder: "Encoder", method: ExportedMethod) -> None:
    """`name` is the encoder's."""
    from foac.encoders.storage import describe

    weights = {name: as_arrays(state_of(encoder))}
    header, tensors = pack_models({name: describe(encoder)}, weights, method)
    write_tensors(path, "export", FORMAT_VERSION, header, tensors)


def read_export(path: Path) -> tuple[Descriptions, dict[str, Arrays], ExportedMethod | None]:
    return unpack_models(*read_tensors(path, "export", FORMAT_VERSION))
