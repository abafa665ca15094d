"""Weighting and whitening a blend's blocks."""

import numpy as np
import pytest
import torch
from torch.nn import functional as F

from common import close
from foac.methods.blocks.whitening import damped, damping, projection
from foac.research.embeddings.blending.weighing import weigh
from foac.research.embeddings.subsets import even_sample


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_damping_is_the_inverse_root_of_the_ridged_scatter():
    offsets = torch.tensor([[2.0, 0, 0], [-2, 0, 0], [0, 1, 0], [0, -1, 0]])
    whitener = damped(torch.eye(3), damping(offsets, torch.tensor(1.0)))
    close(whitener, torch.diag(torch.tensor([9.0, 3, 1]) ** -0.5))


def classes(count=12, clips=10, noise=0.3, width=20):
    labels = torch.arange(count).repeat_interleave(clips)
    return torch.randn(count, width)[labels] + noise * torch.randn(len(labels), width), labels


def test_cross_validation_prefers_the_block_that_tells_classes_apart():
    useful, labels = classes(count=24, noise=1.5, width=100)
    weights, _ = weigh([F.normalize(b) for b in (torch.randn_like(useful), useful)], labels)
    assert weights[1] > 0.8


@pytest.mark.parametrize(("count", "clips"), [(2, 5), (6, 1)])
def test_too_few_classes_or_clips_leave_the_weights_equal(count, clips):
    values, labels = classes(count, clips)
    close(weigh([F.normalize(values), F.normalize(values.exp())], labels)[0], [0.5, 0.5])


def test_a_projection_removes_what_varies_within_classes_for_new_classes_too():
    values, labels = classes(count=16, width=200)
    values += 3 * torch.randn(len(values), 1) * torch.randn(200)
    base = labels < 10
    matrix = projection(F.normalize(values[base]), labels[base], 0.5, 3, width=256)

    def weakest_match(rows):
        same = labels[~base, None] == labels[~base]
        return (F.normalize(rows) @ F.normalize(rows).T)[same].min()

    assert weakest_match(values[~base]) < 0 < 0.5 < weakest_match(values[~base] @ matrix.T)


def test_an_even_sample_takes_from_every_class():
    labels = np.repeat([0, 1, 2], [50, 3, 50])
    assert np.bincount(labels[even_sample(labels, 23)]).tolist() == [10, 3, 10]
