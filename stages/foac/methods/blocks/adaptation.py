"""FEAT's set-to-set adaptation of the prototypes, on which OpenFEAT, GEL and MET build."""

import torch
from torch import Tensor
from torch.nn import functional as F

from foac.methods.base import Task
from foac.methods.blocks.attention import SetAttention
from foac.methods.blocks.similarity import squared_distances


def standardised(task: Task) -> tuple[Tensor, Tensor]:
    """Support and query embeddings at zero mean and unit variance.

    That is the scale of `SetAttention`'s output, which a frozen encoder can't learn to match.
    """
    support, queries = task.embeddings()
    return F.layer_norm(support, support.shape[-1:]), F.layer_norm(queries, queries.shape[-1:])


def adapted_distances(adapt: SetAttention, task: Task) -> Tensor:
    """(E, M, N): squared distances from the queries to the adapted prototypes."""
    support, queries = standardised(task)
    return squared_distances(queries, adapt(task.class_means(support)))


def known_cross_entropy(logits: Tensor, answers: Tensor) -> Tensor:
    """Cross-entropy of (E, M, N) logits over the known queries."""
    return F.cross_entropy(logits.flatten(0, 1), answers.flatten(), ignore_index=logits.shape[-1])


def regulariser(adapt: SetAttention, task: Task, answers: Tensor, temperature: float) -> Tensor:
    """Each clip should lie nearest to the mean of its own class's adapted clips."""
    rows = torch.cat(standardised(task), dim=1)
    labels, order = torch.cat([task.labels, answers], dim=1).sort(dim=1, stable=True)
    known = int((labels[0] < task.way).sum())
    rows = rows.take_along_dim(order[:, :known, None], dim=1)
    centres = adapt(rows.unflatten(1, (task.way, -1))).mean(dim=2)
    return known_cross_entropy(-squared_distances(rows, centres) / temperature, labels[:, :known])
