"""Reads an ONNX model from a file or the hub, as one string of bytes with all its weights."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from foac.core.errors import FoacError
from foac.encoders.hub import load_from_hub

_MOST_BYTES = 2**31 - 1  # of a protobuf message


def read_graph(path: Path) -> bytes:
    """With the data of its external files inside. A model with none keeps its file's bytes."""
    import onnx

    if not path.is_file():
        raise FoacError(f"{path}: no such ONNX file")
    model = _parse(graph := path.read_bytes(), str(path))
    if not (names := _external_files(model)):
        return graph
    try:
        if len(graph) + sum((path.parent / name).stat().st_size for name in names) > _MOST_BYTES:
            raise FoacError(f"{path}: has over 2 GB of weights, which is more than foac can store")
        onnx.load_external_data_for_model(model, str(path.parent))
    except (OSError, ValueError, onnx.checker.ValidationError) as error:
        raise FoacError(f"{path}: its external data can't be read: {error}") from None
    return model.SerializeToString()


def fetch_graph(repo: str, file: str, revision: str | None) -> tuple[bytes, str | None]:
    """As `read_graph` gives it, and the hub's commit."""
    from huggingface_hub import hf_hub_download

    def at(revision: str) -> bytes:
        graph = Path(hf_hub_download(repo, file, revision=revision)).read_bytes()
        if not (names := _external_files(_parse(graph, f"{repo}/{file}"))):
            return graph
        if outside := [name for name in names if Path(name).anchor or ".." in Path(name).parts]:
            raise FoacError(f"{repo}/{file}: its external data, {outside[0]}, is not in its folder")
        # The hub's cache holds links, which onnx refuses to follow.
        with tempfile.TemporaryDirectory() as folder:
            for name in [Path(file).name, *names]:
                (copy := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
                beside = (Path(file).parent / name).as_posix()
                shutil.copyfile(hf_hub_download(repo, beside, revision=revision), copy)
            return read_graph(Path(folder, Path(file).name))

    try:
        return load_from_hub(repo, revision, at)
    except FoacError:
        raise
    except Exception as error:  # the hub's client and its HTTP library have many kinds of failure
        raise FoacError(
            f"the ONNX model {file} of {repo} can't be loaded: {error}\n"
            "Connect to huggingface.co once, or download the file and give its path"
        ) from None


def _parse(graph: bytes, name: str) -> Any:
    import onnx
    from google.protobuf.message import DecodeError

    try:
        if (model := onnx.load_model_from_string(graph)).HasField("graph"):
            return model
    except DecodeError:
        pass
    raise FoacError(f"{name}: is not an ONNX model, or is damaged")


def _external_files(model: Any) -> list[str]:
    """Their paths, from the model's folder."""
    from onnx.external_data_helper import ExternalDataInfo, uses_external_data

    tensors = filter(uses_external_data, model.graph.initializer)
    return sorted({ExternalDataInfo(tensor).location for tensor in tensors})
