"""Finding a method by name. There is no list: a method is a module here that sets `METHOD`."""

import importlib
import pkgutil
from dataclasses import dataclass
from typing import Any

import foac.methods
from foac.core.errors import FoacError
from foac.core.settings import parse, suggest
from foac.methods.base import Banks, Method, MethodSettings, TrainedSettings

_NOT_METHODS = {"base", "blocks", "registry"}


@dataclass(frozen=True)
class Recipe:
    """A method with its settings, not yet built."""

    name: str
    kind: type[Method]
    settings: MethodSettings

    @property
    def trains(self) -> bool:
        return isinstance(self.settings, TrainedSettings)

    def build(self, banks: Banks) -> Method:
        return self.kind(self.settings, banks)

    def changed(self, **changes: Any) -> "Recipe":
        values = self.settings.model_dump() | changes
        return Recipe(
            self.name, self.kind, parse(self.kind.Settings, values, f"methods.{self.name}")
        )


def method_modules() -> list[str]:
    return sorted({m.name for m in pkgutil.iter_modules(foac.methods.__path__)} - _NOT_METHODS)


def find_recipe(name: str, entry: Any) -> Recipe:
    """`entry` holds the settings. Its key `method` names the module, if `name` does not."""
    key = f"methods.{name}"
    if not isinstance(entry, dict):
        raise FoacError(f"{key}: should be a block of keys ({{}} for none), but is {entry!r}")
    values = dict(entry)
    module = str(values.pop("method", name))
    if module not in method_modules():
        raise FoacError(
            f"{key}: there is no method '{module}'. {suggest(module, method_modules())}"
        )
    kind = getattr(importlib.import_module(f"foac.methods.{module}"), "METHOD", None)
    if not (isinstance(kind, type) and issubclass(kind, Method)):
        raise FoacError(f"{key}: foac/methods/{module} must set METHOD to a subclass of Method")
    return Recipe(name, kind, parse(kind.Settings, values, key))
