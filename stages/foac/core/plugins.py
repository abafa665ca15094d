"""Parts that a user adds as one file: a module of a package, found by its name."""

import importlib
import pkgutil
from collections.abc import Collection
from types import ModuleType
from typing import TypeVar

from foac.core.errors import FoacError
from foac.core.settings import suggest

T = TypeVar("T")


def plugin_names(package: ModuleType, others: Collection[str] = ()) -> list[str]:
    return sorted({m.name for m in pkgutil.iter_modules(package.__path__)} - set(others))


def find_plugin(
    package: ModuleType,
    name: str,
    variable: str,
    base: type[T],
    key: str,
    others: Collection[str] = (),
) -> type[T]:
    """The subclass of `base` that the module sets `variable` to. `key` names the user's choice."""
    if name not in (names := plugin_names(package, others)):
        raise FoacError(f"{key}: there is no {variable.lower()} '{name}'. {suggest(name, names)}")
    kind = getattr(importlib.import_module(f"{package.__name__}.{name}"), variable, None)
    if not (isinstance(kind, type) and issubclass(kind, base)):
        file = f"{package.__name__.replace('.', '/')}/{name}"
        raise FoacError(f"{key}: {file} must set {variable} to a subclass of {base.__name__}")
    return kind
