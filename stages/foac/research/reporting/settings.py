"""The settings of the report."""

from typing import Literal

from pydantic import Field

from foac.core.settings import Settings


class ReportSettings(Settings):
    subsets: int = Field(ge=2)  # of the episodes, for Fig. 7
    significance: float = Field(gt=0, lt=1)
    baseline: str = "protonet"  # the method that paired differences are taken from
    common_score: Literal["logit", "probability", "gap"] = "logit"  # every method has these
    names: dict[str, str] = Field(default={})  # by method: its name in LaTeX
