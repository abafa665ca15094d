"""Reading params.yaml. A stage asks for each key that it needs, and dvc.yaml lists the same."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeInt, PositiveInt
from ruamel.yaml import YAML, YAMLError

from foac.core.errors import FoacError
from foac.core.settings import S, Settings, parse, suggest


class TopLevel(Settings):
    """Checked wherever they are read, since a stage that is run by hand skips `fingerprint`."""

    way: int = Field(default=5, ge=2)
    shot: PositiveInt = 5
    open_way: PositiveInt | None = None
    queries: PositiveInt = 15
    base_way: NonNegativeInt = 0
    unknown_from: str | None = None
    seed: int = Field(default=0, ge=0, lt=2**32)
    split_seed: NonNegativeInt | None = None
    split: Literal["dev", "final"] = "final"
    pseudo_novel: Literal["shared", "disjoint"] = "shared"


class MissingKey(FoacError):
    """params.yaml lacks a key that a stage asks for."""


class Params:
    def __init__(self, path: Path = Path("params.yaml")) -> None:
        if not path.is_file():
            raise FoacError(f"no {path} here. Run stages from the project's top folder")
        try:
            # YAML 1.2, as DVC reads it: 5e-4 is a number, and `no` is text.
            self.values = YAML(typ="safe", pure=True).load(path.read_bytes())
        except YAMLError as error:
            raise FoacError(f"{path} is not valid YAML: {error}") from None
        if not isinstance(self.values, dict):
            raise FoacError(f"{path} should hold keys and values")

    def __getitem__(self, key: str) -> Any:
        """The value under a dotted key."""
        value = self.values
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                hint = suggest(part, map(str, value)) if isinstance(value, dict) and value else ""
                raise MissingKey(f"params.yaml has no key {key}. {hint}".strip())
            value = value[part]
        if key in TopLevel.model_fields:
            parse(TopLevel, {key: value}, "")
        return value

    def block(self, key: str, kind: type[S]) -> S:
        return parse(kind, self[key], key)
