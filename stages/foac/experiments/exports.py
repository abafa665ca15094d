"""One file with all that a pipeline run trained for a method: its encoder, banks and head."""

from pathlib import Path
from typing import Any

from torch import Tensor

from foac.core.compute import state_of
from foac.core.tensor_files import nested, read_tensors, under, write_tensors
from foac.encoders.storage import describe
from foac.experiments.corpus import Corpus
from foac.experiments.heads import Head
from foac.methods.base import Banks, Method
from foac.methods.registry import Recipe, find_recipe, require_inductive

FORMAT_VERSION = 1


def write_export(path: Path, recipe: Recipe, head: Head, corpus: Corpus, seconds: float) -> None:
    require_inductive(recipe, str(path))
    name = recipe.settings.encoder
    encoder = head.encoder or corpus.load_encoder(name)
    module = recipe.kind.__module__.split(".")[2]
    method = {
        "name": recipe.name,
        "entry": {"method": module} | recipe.settings.model_dump(),
        "max_steps": corpus.max_steps,
    }
    banks = {key: bank for key, bank in vars(corpus.banks(name)).items() if bank is not None}
    tensors = (
        nested(f"parts/{name}", state_of(encoder))
        | nested("method", state_of(head.method))
        | nested("banks", banks)
    )
    about = {"parts": {name: describe(encoder)}, "method": method, "seconds": seconds}
    write_tensors(path, "export", FORMAT_VERSION, about, tensors)


def read_export(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    return read_tensors(path, "export", FORMAT_VERSION)


def exported_method(about: dict[str, Any], tensors: dict[str, Tensor]) -> Method:
    recipe = find_recipe(about["method"]["name"], about["method"]["entry"])
    method = recipe.build(Banks(**under("banks", tensors)))
    method.load_state_dict(under("method", tensors))
    return method.eval()
