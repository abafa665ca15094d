"""OPP's positive prototype and OpenFEAT's entropy add nothing on audio. Here they can learn."""

import pytest
import torch
from sklearn.metrics import roc_auc_score

from common import build
from foac.methods.base import Task
from foac.methods.blocks.optimiser import Optimiser
from foac.methods.blocks.rejection import largest_probability

WIDTH, ANSWERS = 16, torch.tensor([0, 1, 2, 3, 3, 3]).repeat(2)


def as_task(support, queries):
    labels = torch.arange(3).expand(len(support), -1)
    return Task(support[:, :, None], labels, queries[:, :, None], 3)


def auroc_after_training(method, episodes, score):
    torch.manual_seed(0)
    optimiser = Optimiser("adam", [(method.train().parameters(), 0.01)])
    for _ in range(200):
        optimiser.minimise(method.loss(episodes(32), ANSWERS.expand(32, -1)))
    with torch.no_grad():
        scores = score(method.eval()(episodes(200)))
    return 100 * roc_auc_score((ANSWERS < 3).repeat(200), scores.flatten())


def families(count):
    """An episode's known classes are of one family, and its unknown ones of the other."""
    side = torch.randint(2, (count, 1)) ^ (torch.arange(4) == 3)
    classes = 3 * torch.eye(2, WIDTH)[side] + 0.5 * torch.randn(count, 4, WIDTH)
    queries = classes[:, ANSWERS] + 0.2 * torch.randn(count, len(ANSWERS), WIDTH)
    return as_task(classes[:, :3], queries)


def alike(count):
    """As after a ReLU, all clips share a direction. Nothing else tells the unknown classes."""
    classes = 1 + torch.rand(count, 4, WIDTH)
    queries = classes[:, ANSWERS] + 0.1 * torch.rand(count, len(ANSWERS), WIDTH)
    return as_task(classes[:, :3], queries)


@pytest.mark.parametrize(
    ("episodes", "two_sided", "least", "most"),
    [(families, True, 95, 100), (families, False, 90, 100), (alike, False, 45, 55)],
)
def test_opps_prototype_learns_where_known_classes_have_something_in_common(
    episodes, two_sided, least, most
):
    method = build("opp", layers=1, two_sided=two_sided)
    auroc = auroc_after_training(method, episodes, lambda p: p.scores["positive_logit"])
    assert least <= auroc <= most


def with_a_stray_direction(count):
    """Unknown queries lie far out in four directions, where a known class may lean their way."""
    classes = torch.randn(count, 4, WIDTH)
    classes[:, 3, :4] *= 8
    queries = classes[:, ANSWERS] + 0.2 * torch.randn(count, len(ANSWERS), WIDTH)
    return as_task(classes[:, :3], queries)


def test_openfeats_entropy_teaches_prototypes_to_be_unsure_of_unknown_queries():
    def auroc(weight):
        method = build("openfeat", entropy_weight=weight, temperature=4)
        return auroc_after_training(
            method, with_a_stray_direction, lambda p: largest_probability(p.logits)
        )

    assert 100 - auroc(1) < (100 - auroc(0)) / 4
