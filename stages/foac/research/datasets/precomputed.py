"""A dataset of embeddings that were computed elsewhere: an .npz file, or an .npy and a .csv."""

import hashlib
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from foac.audio.manifest import Row, clean_rows, read_clip_rows
from foac.core.compute.arrays import write_rows
from foac.core.errors import FoacError
from foac.core.names import as_path, as_text
from foac.core.progress import warn
from foac.core.storage.files import atomic_folder, write_json
from foac.core.tables import read_table, write_table

# An .npz file's arrays, and the manifest's columns that they stand for.
_ARRAYS = {"labels": "label", "clips": "path", "groups": "group", "split": "split"}
_UNREADABLE = (ValueError, EOFError, zipfile.BadZipFile, zlib.error)


def is_embeddings(location: str | Path) -> bool:
    return Path(location).suffix.lower() in (".npz", ".npy") and not Path(location).is_dir()


def holds_embeddings(packed: np.ndarray) -> bool:
    """Packed audio is (clips, samples), and packed embeddings are (clips, steps, width)."""
    return packed.ndim == 3


def as_maps(values: np.ndarray, name: str) -> np.ndarray:
    """(clips, width) or (clips, steps, width) as the latter, in float32."""
    if values.ndim not in (2, 3) or not values.size or values.dtype.kind not in "fiu":
        raise FoacError(
            f"{name}: should be numbers of shape (clips, width) or (clips, steps, width), "
            f"but is {values.dtype} of shape {values.shape}"
        )
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(values, np.float32).reshape(len(values), -1, values.shape[-1])


def unusable(maps: np.ndarray) -> dict[int, str]:
    """By row, why it can't be used."""
    found = {
        "is all zeros": ~maps.any(axis=(1, 2)),
        "has values that are not finite": ~np.isfinite(maps).all(axis=(1, 2)),
    }
    return {int(row): cause for cause, rows in found.items() for row in np.flatnonzero(rows)}


def list_embeddings(path: Path) -> pd.DataFrame:
    """As a folder's listing, in the file's own order, with a hash of each embedding."""
    maps, rows = _read(path)
    table = pd.DataFrame(rows)[["label", "group", "side"]]
    names = [row["path"] or row.get("clip") or row.get("file") for row in rows]
    table.insert(0, "clip", [name or str(number) for number, name in enumerate(names)])
    digests = [hashlib.sha256(row.tobytes()).hexdigest()[:20] for row in maps]
    return table.assign(path=as_text(path), digest=digests, steps=maps.shape[1])


def pack_embeddings(listing: Path, target: Path, stop_on_unusable: bool) -> None:
    """Writes the files that `pack` writes for audio."""
    clips = read_table(listing)
    maps, _ = _read(path := as_path(clips.path[0]))
    causes = unusable(maps)
    left_out = {clips["clip"][row]: f"its embedding {cause}" for row, cause in causes.items()}
    kept = clips.drop(index=list(causes))
    if (left_out and stop_on_unusable) or set(kept.label) != set(clips.label):
        names = "".join(f"\n  {name}: {cause}" for name, cause in left_out.items())
        raise FoacError(f"{path}: {len(left_out)} clips can't be used:{names}")
    for name, cause in left_out.items():
        warn(f"{path}, clip {name}: {cause} (left out)")
    about = {
        "source": "precomputed",
        "published": False,
        "seconds": None,
        "shape": maps.shape[1:],
        "remarks": ["Its embeddings were computed elsewhere, and stand in for every encoder."],
        "left_out": left_out,
        "noted": {},
    }
    with atomic_folder(target) as folder:
        write_rows(folder / "audio.npy", [maps[kept.index]])
        write_table(folder / "clips.csv", kept.drop(columns=["path", "steps"]).assign(part=""))
        write_json(folder / "about.json", about)


def lists_embeddings(listing: Path) -> bool:
    return "steps" in pd.read_csv(listing, nrows=0)


def _read(path: Path) -> tuple[np.ndarray, list[Row]]:
    arrays = _arrays(path)
    if path.suffix.lower() == ".npy":
        if not (table := path.with_suffix(".csv")).is_file():
            raise FoacError(f"{path}: needs {table.name} beside it, with a `label` for each row")
        maps, rows = as_maps(arrays["embeddings"], str(path)), read_clip_rows(table, ("label",))
        if len(rows) != len(maps):
            raise FoacError(f"{table}: has {len(rows)} rows, but {path.name} has {len(maps)}")
        return maps, rows
    maps = as_maps(arrays.pop("embeddings"), f"{path}: `embeddings`")
    columns = {}
    for name, values in arrays.items():
        if values.shape != (len(maps),):
            raise FoacError(
                f"{path}: `{name}` should have one value for each of the {len(maps)} embeddings, "
                f"but has the shape {values.shape}"
            )
        columns[_ARRAYS[name]] = [as_name(value) for value in values.tolist()]
    cells = pd.DataFrame(columns).to_dict("records")
    return maps, clean_rows(
        path, ((f"{path}, row {n}", c) for n, c in enumerate(cells)), ("label",)
    )


def as_name(value: object) -> str:
    """An array's value as text. A missing one is empty."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return "" if pd.isna(value) else str(value)


def _arrays(path: Path) -> dict[str, np.ndarray]:
    """Those that foac knows. Nothing is unpickled."""
    if not path.is_file():
        raise FoacError(f"{path}: no such file")
    name = "its array"
    try:
        with path.open("rb") as file:
            if path.suffix.lower() == ".npy":
                return {"embeddings": np.lib.format.read_array(file)}
            archive, arrays = np.lib.npyio.NpzFile(file), {}
            if not {"embeddings", "labels"} <= set(archive):
                raise FoacError(
                    f"{path}: needs the arrays `embeddings` and `labels`, "
                    f"but has {', '.join(archive) or 'none'}"
                )
            for key in archive:
                if key == "embeddings" or key in _ARRAYS:
                    name = f"`{key}`"
                    arrays[key] = np.asarray(archive[key])
                else:
                    warn(f"{path}: `{key}` is not used. These are: {', '.join(_ARRAYS)}")
            return arrays
    except _UNREADABLE as error:
        if "Object arrays" in str(error):
            raise FoacError(
                f"{path}: {name} holds Python objects, which foac never unpickles. Save names as "
                "np.array(names, dtype=str), and embeddings as np.stack(embeddings)"
            ) from None
        raise FoacError(f"{path}: is not a NumPy {path.suffix} file, or is damaged") from None
