"""Few-shot open-set audio classification. These names are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from foac.core.errors import FoacError
    from foac.monitoring.api import Classifier, enroll, load
    from foac.monitoring.review.web.server import mark, review
    from foac.monitoring.survey.summary.summarising import summarise
    from foac.research.project.creating import init
    from foac.research.reporting.comparison.compare import compare
    from foac.research.training.notebook import score_episodes

__all__ = [
    "Classifier",
    "FoacError",
    "compare",
    "enroll",
    "init",
    "load",
    "mark",
    "review",
    "score_episodes",
    "summarise",
]
_HOMES = {
    "FoacError": "foac.core.errors",
    "Classifier": "foac.monitoring.api",
    "enroll": "foac.monitoring.api",
    "load": "foac.monitoring.api",
    "mark": "foac.monitoring.review.web.server",
    "review": "foac.monitoring.review.web.server",
    "summarise": "foac.monitoring.survey.summary.summarising",
    "init": "foac.research.project.creating",
    "compare": "foac.research.reporting.comparison.compare",
    "score_episodes": "foac.research.training.notebook",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `foac --help` and the stages don't wait for torch."""
    if name not in _HOMES:
        raise AttributeError(f"module 'foac' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
