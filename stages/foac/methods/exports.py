"""The export file: the encoder, banks and head that a pipeline run trained for one method."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foac.core.settings import parse
from foac.core.storage.tensor_files import (
    Arrays,
    Header,
    as_arrays,
    as_tensors,
    nested,
    omitted_if_none,
    read_tensors,
    state_of,
    under,
    write_tensors,
)

if TYPE_CHECKING:  # a classifier with no trained method is opened without torch
    from torch import Tensor

    from foac.encoders.base import Encoder
    from foac.methods.base import Banks, Method

FORMAT_VERSION = 1
Descriptions = dict[str, dict[str, Any]]  # by encoder: what rebuilds it


class MethodHeader(Header):
    name: str
    entry: dict[str, Any]
    max_steps: int | None


class ModelsHeader(Header):
    """An export's whole description. A classifier file holds one too."""

    parts: Descriptions
    method: MethodHeader | None = omitted_if_none()
    seconds: float | None = omitted_if_none()


@dataclass(frozen=True)
class ExportedMethod:
    name: str
    entry: dict[str, Any]  # as under `methods` in params.yaml
    max_steps: int | None  # of the feature maps that it was trained on
    seconds: float  # the window that it was trained on
    weights: dict[str, "Tensor"]
    banks: "Banks"

    def header(self) -> MethodHeader:
        return MethodHeader.model_validate(self)

    @functools.cached_property
    def module(self) -> "Method":
        from foac.methods.registry import find_method

        method = find_method(self.name, self.entry).build(self.banks)
        method.load_state_dict(self.weights)
        return method.eval()


def pack_models(
    descriptions: Descriptions, weights: dict[str, Arrays], method: ExportedMethod | None
) -> tuple[ModelsHeader, Arrays]:
    header, tensors = ModelsHeader(parts=descriptions), Arrays()
    for name, state in weights.items():
        tensors |= nested(f"parts/{name}", state)
    if method is not None:
        header.method, header.seconds = method.header(), method.seconds
        banks = {name: bank for name, bank in vars(method.banks).items() if bank is not None}
        tensors |= as_arrays(nested("method", method.weights) | nested("banks", banks))
    return header, tensors


def unpack_models(
    header: ModelsHeader, tensors: Arrays
) -> tuple[Descriptions, dict[str, Arrays], ExportedMethod | None]:
    """The reverse of `pack_models`."""
    weights = {name: state for name in header.parts if (state := under(f"parts/{name}", tensors))}
    method = None
    if header.method is not None and header.seconds is not None:
        from foac.methods.base import Banks

        method = ExportedMethod(
            **dict(header.method),
            seconds=header.seconds,
            weights=as_tensors(under("method", tensors)),
            banks=Banks(**as_tensors(under("banks", tensors))),
        )
    return header.parts, weights, method


def write_export(path: Path, name: str, encoder: "Encoder", method: ExportedMethod) -> None:
    """`name` is the encoder's."""
    from foac.encoders.storage import describe

    weights = {name: as_arrays(state_of(encoder))}
    header, tensors = pack_models({name: describe(encoder)}, weights, method)
    write_tensors(path, "export", FORMAT_VERSION, header.model_dump(), tensors)


def read_export(path: Path) -> tuple[Descriptions, dict[str, Arrays], ExportedMethod | None]:
    about, tensors = read_tensors(path, "export", FORMAT_VERSION)
    return unpack_models(parse(ModelsHeader, about, str(path)), tensors)
