"""Loads a published model with the transformers library, from the hub or a folder."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import torch

from foac.core.errors import FoacError
from foac.core.storage.files import file_digest, fingerprint
from foac.encoders.hub import LATEST, HubSettings, load_from_hub

T = TypeVar("T")


class PretrainedSettings(HubSettings):
    model: str  # a name on the hub, or a folder

    def local_path(self) -> Path | None:
        folder = Path(self.model).expanduser()
        return folder if os.path.isdir(folder) else None

    def local_digest(self) -> str | None:
        if (folder := self.local_path()) is None:
            return None
        files = [*folder.glob("*.json"), *folder.glob("*.safetensors")]
        return fingerprint({file.name: file_digest(file) for file in files})


def load_pretrained(
    settings: PretrainedSettings, kind: str, load: Callable[[str, str], T]
) -> tuple[T, str | None]:
    """What `load` makes of a name and a revision, and the hub's commit if it came from there."""
    model = settings.model
    try:
        with _quiet():
            if folder := settings.local_path():
                return load(str(folder), LATEST), None
            return load_from_hub(model, settings.revision, lambda revision: load(model, revision))
    except FoacError:
        raise
    except Exception as error:  # transformers and the hub's client have many kinds of failure
        raise FoacError(
            f"the {kind} model {model} can't be loaded: {error}\n"
            "Connect to huggingface.co once, or give a folder that holds the model"
        ) from None


def load_weights(kind: Any, model: str, revision: str, **options: Any) -> tuple[Any, list[str]]:
    """The network in fp32, from safetensors alone, and the names of the weights that they lack."""
    if not os.path.isdir(model):
        _require_safetensors(model, revision)
    network, report = kind.from_pretrained(
        model,
        revision=revision,
        use_safetensors=True,
        dtype=torch.float32,
        output_loading_info=True,
        **options,
    )
    return network, sorted(report["missing_keys"])


def _require_safetensors(model: str, revision: str) -> None:
    """Or transformers would take them from a bot's pull request, or ask a service to open one."""
    from transformers.utils import SAFE_WEIGHTS_INDEX_NAME, SAFE_WEIGHTS_NAME, cached_file

    for name in (SAFE_WEIGHTS_NAME, SAFE_WEIGHTS_INDEX_NAME):
        if cached_file(model, name, revision=revision, _raise_exceptions_for_missing_entries=False):
            return
    raise FoacError(
        f"{model}: has no {SAFE_WEIGHTS_NAME}, and foac loads no pickled weights. If you trust it, "
        "save it to a folder with transformers' `save_pretrained`, and give that"
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """transformers would list each weight that is not used, such as those of a model's head."""
    from transformers.utils import logging

    logging.disable_progress_bar()
    verbosity = logging.get_verbosity()
    logging.set_verbosity_error()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
