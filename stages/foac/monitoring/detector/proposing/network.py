"""The small network that gives each frame the log-odds of lying in a call, as a scan runs it."""

from dataclasses import dataclass

import numpy as np

from foac.core.compute.graphs import Graph
from foac.monitoring.detector.proposing.spectrogram import RANGE_FRAMES

REACH = 36 + RANGE_FRAMES  # frames on either side that a frame's logit depends on


@dataclass(frozen=True)
class Network:
    weights: dict[str, np.ndarray]  # by the names in `training.FrameNetwork`
    graph: Graph

    def logits(self, picture: np.ndarray) -> np.ndarray:
        """From the `image` of an even number of frames."""
        return self.graph(picture[None, None] - 1)[0, :, 0].T.ravel()
