"""A classifier's audio. Its file has only the marked calls, and a file beside it has the rest."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from foac.core.errors import FoacError
from foac.core.storage.tensor_files import Arrays, read_tensors, write_tensors
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, calls_alone
from foac.monitoring.classifier.storage.header import ExcerptHeader

_KIND, FORMAT_VERSION = "audio", 1


def audio_file(classifier: Path) -> Path:
    real = classifier.resolve() if classifier.is_symlink() else classifier
    return real.with_name(f"{real.name}.audio")


def pack_excerpts(excerpts: list[Excerpt]) -> tuple[list[ExcerptHeader], np.ndarray, Arrays]:
    """Their descriptions and their calls, and what goes into the file beside."""
    headers, calls, rest = [], bytearray(), {}
    for excerpt in excerpts:
        whole = excerpt.lacks
        if (flac := calls_alone(excerpt)) is not excerpt.flac:
            whole = hashlib.sha256(excerpt.flac).hexdigest()[:16]
            rest[whole] = np.frombuffer(excerpt.flac, np.uint8)
        headers.append(ExcerptHeader(**vars(excerpt), bytes=len(flac), whole=whole))
        calls += flac
    return headers, np.frombuffer(calls, np.uint8), rest


def write_audio(path: Path, rest: Arrays) -> None:
    write_tensors(path, _KIND, FORMAT_VERSION, {}, rest)


def read_audio(path: Path) -> Arrays:
    return read_tensors(path, _KIND, FORMAT_VERSION)[1] if path.exists() else {}


def unpack_excerpts(
    headers: list[ExcerptHeader], calls: np.ndarray, rest: Arrays
) -> Iterator[Excerpt]:
    for header, flac in zip(headers, flac_files(calls, [h.bytes for h in headers]), strict=True):
        fields = {name: value for name, value in header if name not in ("bytes", "whole")}
        excerpt = Excerpt(flac, **fields, lacks=header.whole)
        yield (
            replace(excerpt, flac=rest[header.whole].tobytes(), lacks="")
            if header.whole in rest
            else excerpt
        )


def flac_files(data: np.ndarray, sizes: Sequence[int]) -> list[bytes]:
    files = [data[a:b].tobytes() for a, b in pairwise(accumulate(sizes, initial=0))]
    if sum(sizes) != len(data) or not all(flac.startswith(b"fLaC") for flac in files if flac):
        raise FoacError("its examples' audio is damaged. Restore a copy, or enrol again")
    return files
