"""A method that is ready to be tested, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file, save_file

from foac.core.compute.devices import device
from foac.core.storage.tensor_files import state_of
from foac.encoders.base import Encoder
from foac.methods.base import Method
from foac.methods.registry import MethodSpec
from foac.research.episodes.cells import Unsupported
from foac.research.training.corpus import Corpus
from foac.research.training.tasks import CachedMaps, MapReader


@dataclass(frozen=True)
class Head:
    method: Method
    encoder: Encoder | None = None  # its own copy, if meta-training tunes the encoder

    @classmethod
    def fresh(cls, spec: MethodSpec, corpus: Corpus, seed: int) -> "Head":
        torch.manual_seed(seed)
        settings = spec.settings
        method = spec.build(corpus.banks(settings.encoder)).to(device()).eval()
        return cls(method, corpus.load_encoder(settings.encoder) if spec.tunes_encoder else None)

    @classmethod
    def load(cls, spec: MethodSpec, corpus: Corpus, folder: Path, seed: int) -> "Head":
        if (reason := folder / "unsupported.txt").exists():
            raise Unsupported(reason.read_text(encoding="utf-8"))
        head = cls.fresh(spec, corpus, seed)
        if spec.trains:
            for name, module in head.modules().items():
                module.load_state_dict(load_file(folder / f"{name}.safetensors"))
        return head

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, module in self.modules().items():
            save_file(state_of(module), folder / f"{name}.safetensors")

    def test_reader(self, corpus: Corpus) -> MapReader:
        if self.encoder is None:
            return corpus.cached_test(self.method.settings.encoder)
        return CachedMaps(corpus.embed_test(self.encoder))

    def marks(self) -> dict[str, Any]:
        """What a reader of its results must be told."""
        return {
            "transductive": self.method.transductive,
            "leak": self.method.leaks,
            "tuned_encoder": self.encoder is not None,
            "caveat": self.method.caveat,
        }

    def modules(self) -> dict[str, Any]:
        return {"method": self.method} | ({"encoder": self.encoder} if self.encoder else {})
