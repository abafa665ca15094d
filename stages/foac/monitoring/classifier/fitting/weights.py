"""Loads the detector's network: the one that foac ships, or the file that FOAC_DETECTOR names."""

import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING

from foac.core.storage.tensor_files import as_tensors, read_tensors, under
from foac.monitoring.detector.proposing.matching import Matcher

if TYPE_CHECKING:
    from foac.monitoring.classifier.fitting.network import Network

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("detector.safetensors")


def weights_file() -> Path:
    return Path(os.environ.get("FOAC_DETECTOR") or SHIPPED)


@functools.cache
def load_matcher(path: Path) -> Matcher:
    return Matcher(read_tensors(path, "detector", FORMAT_VERSION)[1]["graph"].tobytes())


@functools.cache
def load_network(path: Path) -> "Network":
    """In torch, to remember a support with. The caller's random numbers are left as they were."""
    import torch

    from foac.monitoring.classifier.fitting.network import Network

    with torch.random.fork_rng(devices=[]):
        network = Network().eval().requires_grad_(False)
    tensors = read_tensors(path, "detector", FORMAT_VERSION)[1]
    network.load_state_dict(as_tensors(under("weights", tensors)))
    return network
