"""Typed settings, validated with messages that name the key."""

import difflib
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from foac.core.errors import FoacError


def suggest(word: str, choices: Iterable[str]) -> str:
    """What the user may have meant by a word that is not among the choices."""
    names = sorted(choices)
    close = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."


class Settings(BaseModel):
    """A block of settings. Unknown keys and values of the wrong type are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict) and cls.model_config["extra"] == "forbid":
            for key in values:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return values


S = TypeVar("S", bound=BaseModel)


def parse(kind: type[S], values: Any, key: str) -> S:
    """Validate `values`, which the user knows under the dotted name `key`."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise FoacError("\n".join(_describe(item, key) for item in error.errors())) from None


def _describe(problem: Any, key: str) -> str:
    name = ".".join(str(part) for part in (key, *problem["loc"]) if part != "")
    if problem["type"] == "missing":
        cause = "is missing"
    elif problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "model_type":
        cause = f"should be a block of keys, but is {problem['input']!r}"
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, but is {problem['input']!r}"
    return f"{name}: {cause}" if name else cause
