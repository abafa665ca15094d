"""Eq 4-8 by hand, and the training loop."""

import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from common import close
from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.backbones.timm import TimmSettings
from foac.encoders.storage import describe
from foac.research.embeddings.banks import released_banks
from foac.research.pretraining import loop
from foac.research.pretraining.loop import Pretraining
from foac.research.pretraining.losses import AugmentedPrototypes, Objective
from foac.research.pretraining.settings import DatasetPretraining, PretrainBudget, PretrainSettings

AUGMENT = {"time_shift": 0.2, "noise_snr_db": 10, "band_mask": 0.1}


def augmented(alpha):
    module = AugmentedPrototypes(2, 2, alpha, temperature=0.1)
    module.prototypes.data = torch.tensor([[0.0, 0], [1, 1]])
    module.margins.data = torch.tensor([9.0, 0.25])
    return module


def test_eq_4():
    close(augmented(1).distances(torch.tensor([[3.0, 4]])), [[25 / 2, 13 / 2]])


def test_eq_5_and_6_favour_the_farthest_prototype():
    loss, logits = augmented(0)(torch.zeros(1, 2), torch.tensor([1]))
    close(logits, [[0, 10]])
    assert loss.item() == pytest.approx(4.54e-5, rel=0.01)


def test_eq_7_and_8():
    module = augmented(alpha=2)
    loss, _ = module(torch.zeros(1, 2), torch.tensor([1]))
    close(loss, 4.54e-5 + 2 * (1 - 0.25) ** 2)
    loss.backward()
    close(module.margins.grad, [0, -3])


def test_cross_entropy_pretraining_keeps_eq_8_from_the_encoder():
    objective, labels = Objective(augmented(1), cross_entropy=True), torch.tensor([1])
    embeddings = torch.rand(1, 2, requires_grad=True)
    objective(embeddings, labels)[0].backward()
    plain = torch.nn.functional.cross_entropy(objective.linear(embeddings), labels)
    close(embeddings.grad, torch.autograd.grad(plain, embeddings)[0])
    assert objective.augmented.prototypes.grad.any()


def fit(checkpoint, budget=None, augment=AUGMENT, **settings):
    training = Pretraining(
        FrontEnd(bands=16),
        2,
        PretrainSettings(batch_size=8, **settings),
        TimmSettings(augment=augment),
        "scratch",
        0,
    )
    labels = np.arange(16) % 2
    features = np.random.default_rng(0).normal(size=(16, 16, 8)).astype(np.float16)
    features[labels == 1, :8] += 2
    budget = PretrainBudget(**{"epochs": 3} | (budget or {}))
    return training, training.fit(features, np.arange(16), labels, budget, checkpoint)


def test_an_interrupted_training_resumes_to_the_same_result(tmp_path, monkeypatch, capsys):
    unbroken, history = fit(tmp_path / "unbroken")
    assert history[-1]["loss"] < history[0]["loss"]
    save = loop.save_checkpoint

    def die_in_the_second_epoch(path, state, history):
        if len(history) == 2:
            raise KeyboardInterrupt
        save(path, state, history)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop, "save_checkpoint", die_in_the_second_epoch)
        fit(tmp_path / "broken")
    resumed, resumed_history = fit(tmp_path / "broken")
    assert "resuming after epoch 1 of 3" in capsys.readouterr().err
    assert resumed_history == history
    torch.testing.assert_close(resumed.state_dict(), unbroken.state_dict(), rtol=0, atol=0)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the list of mapped files")
def test_a_restored_checkpoint_is_not_held_open(tmp_path):
    """Windows could not replace it."""
    state = torch.nn.Linear(2, 2).state_dict()
    loop.save_checkpoint(path := tmp_path / "checkpoint", state, [{"loss": 1.0}])
    assert loop.restore_checkpoint(path, state) == [{"loss": 1.0}]
    assert str(path) not in Path("/proc/self/maps").read_text()


def test_augmentation_changes_the_training_but_is_not_stored_with_the_encoder(tmp_path):
    (training, history), (plain, plain_history) = (
        fit(tmp_path / "a"),
        fit(tmp_path / "b", augment={}),
    )
    assert history != plain_history
    assert describe(training.encoder) == describe(plain.encoder)


@pytest.mark.parametrize(("least", "steps"), [(0, 2), (2, 2), (5, 5)])
def test_a_short_epoch_repeats_the_clips_evenly(tmp_path, monkeypatch, least, steps):
    batches = []
    monkeypatch.setattr(Pretraining, "step", lambda _, clips, *__: batches.append(clips) or (0, 0))
    fit(tmp_path / "checkpoint", {"epochs": 1, "min_epoch_steps": least}, augment={})
    assert [len(batch) for batch in batches] == [8] * steps
    counts = torch.cat(batches).unique(dim=0, return_counts=True)[1]
    assert len(counts) == 16 and counts.max() - counts.min() <= 1


@pytest.mark.parametrize(("on", "rate"), [(True, 0.003), (False, 0.001)])
def test_a_datasets_boost_multiplies_the_rate_where_the_budget_says_so(on, rate):
    budget = PretrainBudget(epochs=1, boost=on)
    assert (
        DatasetPretraining(boost=3)
        .boosted(PretrainSettings(), budget, TimmSettings())
        .learning_rate
        == rate
    )


def test_a_loss_that_is_not_finite_stops_the_run(tmp_path):
    with pytest.raises(FoacError, match=r"the loss is (nan|inf).*pretrain.learning_rate"):
        fit(tmp_path / "checkpoint", learning_rate=1e30)


def test_the_released_recipe_has_its_own_rates_and_no_augmentation():
    dataset = DatasetPretraining(boost=2, augment={"crop_s": 1.0})
    released = TimmSettings(released_recipe=True, boost=10)
    for boost, rate in [(False, 2e-4), (True, 2e-3)]:
        settings = dataset.boosted(
            PretrainSettings(), PretrainBudget(epochs=1, boost=boost), released
        )
        assert (settings.learning_rate, settings.head_rate_factor) == pytest.approx((rate, 5))
    assert dataset.augmented(released).augment.crop_s is None
    assert dataset.augmented(TimmSettings()).augment.crop_s == 1


def test_the_released_banks_lie_nearest_to_their_classes_and_farthest_from_them():
    labels = torch.arange(4).repeat(100)
    embeddings = 3 * torch.eye(4, 16)[labels] + 0.1 * torch.rand(400, 16)
    banks = released_banks(embeddings, labels)
    assert torch.equal(torch.cdist(embeddings, banks["class_means"]).argmin(1), labels)
    assert torch.equal(torch.cdist(embeddings, banks["augmented"]).argmax(1), labels)
