"""The errors that a user can put right, and how commands show them."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class FoacError(Exception):
    """Bad input. The message names the file or key, the cause and, if there is one, the remedy."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """End a command on bad input with one message and status 1, not a traceback."""
    try:
        yield
    except FoacError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(1) from None
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        raise SystemExit(1) from None


def require_finite(loss: float, where: str, key: str) -> None:
    if not math.isfinite(loss):
        raise FoacError(f"{where}: the loss is {loss}, so the run stops. Lower {key}.")
