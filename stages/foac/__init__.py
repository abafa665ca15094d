"""Few-shot open-set audio classification."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from foac.api import Classifier, enroll, load
    from foac.core.errors import FoacError
    from foac.training.notebook import score_episodes

__all__ = ["Classifier", "FoacError", "enroll", "load", "score_episodes"]
_HOMES = {
    "Classifier": "api",
    "FoacError": "core.errors",
    "enroll": "api",
    "load": "api",
    "score_episodes": "training.notebook",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `foac --help` and the stages don't wait for torch."""
    if name not in _HOMES:
        raise AttributeError(f"module 'foac' has no attribute '{name}'")
    return getattr(import_module(f"foac.{_HOMES[name]}"), name)
