"""What keeps a large classifier within memory: fits in chunks, and examples read as a stream."""

import weakref

import numpy as np
import pytest
import torch
from torch.nn import functional as F
from torch.utils._python_dispatch import TorchDispatchMode

import foac
from enrolling import noise, take
from foac.methods.best import BestSettings, Scoring
from foac.methods.blocks.whitening import damped
from foac.monitoring.classifier.enrolment.examples import Examples
from foac.monitoring.classifier.head_fitting import fit_prototypes

SIZES = [1_000, 500]


def made_up(classes, each, views):
    """Features, their rows by example and view, the examples' labels, and other sounds."""
    torch.manual_seed(0)
    labels = torch.arange(classes).repeat(each)
    shared = torch.randn(len(labels), views, 4) @ torch.randn(4, sum(SIZES))
    values = torch.randn(classes, sum(SIZES))[labels, None] + shared + torch.randn_like(shared)
    rows = torch.arange(len(labels) * views).view(-1, views)
    return values.flatten(0, 1).half(), rows, labels, torch.randn(32, sum(SIZES)).half()


def fit(*tensors):
    return fit_prototypes(SIZES, *(tensor.numpy() for tensor in tensors))


def scaled(head, features):
    return torch.from_numpy(head.scaler(features.numpy()))


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 5, 5), (2, 150, 5), (300, 1, 3)])
def test_prototypes_are_the_means_of_damped_rows(shape):
    features, rows, labels, others = made_up(*shape)
    head = fit(features, rows, labels, others)
    basis = torch.from_numpy(head.basis).double()
    placed = F.normalize(damped(scaled(head, features).double(), basis))[rows]
    means = torch.stack([placed[labels == label].mean(dim=(0, 1)) for label in labels.unique()])
    np.testing.assert_allclose(head.prototypes, F.normalize(means), atol=1e-5)


def test_with_no_other_sounds_a_head_scores_as_best_does():
    features, rows, labels, queries = made_up(7, 20, 5)
    head = fit(features, rows, labels, queries[:0])
    settings = BestSettings(support_ridge=0.3, recentre=False, cohort_weight=0)
    shares = F.one_hot(labels.repeat(5)).T / 100
    best = Scoring(settings, scaled(head, features[rows.T.flatten()]), shares)
    logits, _ = head.outputs(features.numpy())
    np.testing.assert_allclose(logits, best(scaled(head, features)), atol=1e-4)


class LargestTensor(TorchDispatchMode):
    bytes = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **kwargs or {})
        if isinstance(result, torch.Tensor) and not operation.is_view:
            self.bytes = max(self.bytes, result.nbytes)
        return result


def test_a_fit_makes_no_copy_of_the_features():
    features, *rest = made_up(100, 10, 5)
    with LargestTensor() as largest:
        fit(features, *rest)
    assert 0 < largest.bytes < features.nbytes / 2


def test_decoded_examples_are_not_kept(small_encoder, monkeypatch):
    windows, decoded, alive = Examples.windows, [], []

    def watched(*arguments):
        for example, samples in windows(*arguments):
            decoded.append(weakref.ref(own := samples.copy()))
            alive.append(sum(window() is not None for window in decoded))
            yield example, own

    monkeypatch.setattr(Examples, "windows", watched)
    examples = {"hiss": [noise(5, seed) for seed in range(16)]}
    foac.enroll(examples, sample_rate=16_000, encoder=small_encoder, seconds=5)
    assert len(alive) == 16 and max(alive) <= 5  # two batches of two, and the first


@pytest.mark.parametrize("usable", [{}, {"low": take(440, 0)}])
def test_a_class_with_no_usable_example_ends_the_stream(small_encoder, usable):
    options = {"sample_rate": 16_000, "encoder": small_encoder, "background": noise(3)}
    with pytest.raises(foac.FoacError, match="0 usable examples in class 'mute'"):
        foac.enroll(usable | {"mute": np.zeros(16_000)}, **options)


def test_an_empty_stream_adds_nothing(quick):
    support = quick._model.support.features
    assert support.with_examples(iter([])) is support
