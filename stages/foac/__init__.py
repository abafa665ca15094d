"""Few-shot open-set audio classification."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from foac.classifier.enrolment import enroll
    from foac.classifier.model import Classifier, load
    from foac.core.errors import FoacError

__all__ = ["Classifier", "FoacError", "enroll", "load"]
_HOMES = {
    "Classifier": "classifier.model",
    "FoacError": "core.errors",
    "enroll": "classifier.enrolment",
    "load": "classifier.model",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `foac --help` and the stages don't wait for torch."""
    if name not in _HOMES:
        raise AttributeError(f"module 'foac' has no attribute '{name}'")
    return getattr(import_module(f"foac.{_HOMES[name]}"), name)
