"""A cell of a results table: its scores, or the reason why the data can't give them."""

from collections.abc import Callable
from typing import Any

from foac.core.errors import FoacError

Cell = dict[str, Any]  # measures and marks, or the key "unsupported" with the reason


class Unsupported(FoacError):
    """The data can't give what an experiment asks. Its cell then shows the message."""


def cell(compute: Callable[..., Cell], *arguments: Any) -> Cell:
    try:
        return compute(*arguments)
    except Unsupported as reason:
        return {"unsupported": str(reason)}
