"""The cross-entropy of methods that have a class for "unknown"."""

from torch import Tensor
from torch.nn import functional as F


def query_losses(logits: Tensor, answers: Tensor) -> Tensor:
    """Each query's cross-entropy: (E, M, N + 1) and (E, M) to (E, M).

    On three axes, CUDA's `F.cross_entropy` adds up in an order that varies from run to run.
    """
    log_shares = logits.mT.log_softmax(dim=1).mT.flatten(0, 1)
    return F.nll_loss(log_shares, answers.flatten(), reduction="none").view_as(answers)
