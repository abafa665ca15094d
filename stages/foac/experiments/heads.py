"""A method that is ready to be tested, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from safetensors.torch import load_file, save_file

from foac.core.compute import device, state_of
from foac.core.errors import FoacError
from foac.encoders.base import Encoder
from foac.experiments.corpus import Corpus, Reader, cached_reader
from foac.methods.base import Method, TrainedSettings
from foac.methods.registry import Recipe


class Unsupported(FoacError):
    """The data can't give what an experiment asks. Its cell then shows the message."""


@dataclass(frozen=True)
class Head:
    method: Method
    encoder: Encoder | None = None  # its own copy, if meta-training tunes the encoder

    @classmethod
    def fresh(cls, recipe: Recipe, corpus: Corpus) -> "Head":
        settings = recipe.settings
        tuned = isinstance(settings, TrainedSettings) and settings.tune_encoder
        method = recipe.build(corpus.banks(settings.encoder)).to(device()).eval()
        return cls(method, corpus.load_encoder(settings.encoder) if tuned else None)

    @classmethod
    def load(cls, recipe: Recipe, corpus: Corpus, folder: Path) -> "Head":
        if (reason := folder / "unsupported.txt").exists():
            raise Unsupported(reason.read_text(encoding="utf-8"))
        head = cls.fresh(recipe, corpus)
        for name, module in head._modules().items():
            module.load_state_dict(load_file(folder / f"{name}.safetensors"))
        return head

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, module in self._modules().items():
            save_file(state_of(module), folder / f"{name}.safetensors")

    def test_reader(self, corpus: Corpus) -> Reader:
        if self.encoder is None:
            return corpus.cached(corpus.roles.test_clips, self.method)
        return cached_reader(corpus.embed_test(self.encoder), self.method)

    def marks(self) -> dict[str, Any]:
        """What a reader of its results must be told."""
        return {
            "transductive": self.method.transductive,
            "leak": self.method.leaks,
            "tuned_encoder": self.encoder is not None,
            "caveat": self.method.caveat,
        }

    def _modules(self) -> dict[str, Any]:
        return {"method": self.method} | ({"encoder": self.encoder} if self.encoder else {})
