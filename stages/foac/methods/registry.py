"""Finding a method by name. There is no list: a method is a module here that sets `METHOD`."""

from dataclasses import dataclass, replace
from typing import Any

import torch

import foac.methods
from foac.core.errors import FoacError
from foac.core.plugins import find_plugin, plugin_names
from foac.core.settings import parse
from foac.methods.base import Banks, Method, MethodSettings, TrainedSettings

_NOT_METHODS = {"base", "blocks", "exports", "registry"}


@dataclass(frozen=True)
class MethodSpec:
    """A method with its settings, not yet built."""

    name: str
    module: str  # the file or folder in `methods` that it runs
    kind: type[Method]
    settings: MethodSettings

    @property
    def trains(self) -> bool:
        return isinstance(self.settings, TrainedSettings)

    @property
    def tunes_encoder(self) -> bool:
        return isinstance(self.settings, TrainedSettings) and self.settings.tune_encoder

    def build(self, banks: Banks) -> Method:
        return self.kind(self.settings, banks)

    def changed(self, **changes: Any) -> "MethodSpec":
        values = self.settings.model_dump() | changes
        return replace(self, settings=parse(self.kind.Settings, values, f"methods.{self.name}"))

    def entry(self) -> dict[str, Any]:
        """What `find_method` makes it from, with every default spelt out."""
        return {"method": self.module} | self.settings.model_dump()


def require_inductive(spec: MethodSpec, key: str) -> None:
    """Only a method that scores each query alone can classify clips or scan recordings."""
    method = spec.build(Banks(torch.rand(32, 64), torch.rand(32, 64)))
    if method.transductive or method.leaks:
        raise FoacError(
            f"{key}: {spec.name} looks at other queries, so it can't score a clip alone. "
            "Use an inductive method, such as aifp_own or best"
        )


def method_modules() -> list[str]:
    return plugin_names(foac.methods, _NOT_METHODS)


def find_method(name: str, entry: Any) -> MethodSpec:
    """`entry` holds the settings. Its key `method` names the module, if `name` does not."""
    key = f"methods.{name}"
    if not isinstance(entry, dict):
        raise FoacError(f"{key}: should be a block of keys ({{}} for none), but is {entry!r}")
    values = dict(entry)
    module = str(values.pop("method", name))
    kind = find_plugin(foac.methods, module, "METHOD", Method, key, _NOT_METHODS)
    return MethodSpec(name, module, kind, parse(kind.Settings, values, key))
