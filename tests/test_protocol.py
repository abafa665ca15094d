"""What reaches a method, in testing and in training."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import save_file

from foac.core.errors import FoacError
from foac.episodes.roles import Roles
from foac.episodes.sampling import Shape
from foac.experiments.ablation import AblationSettings, ablation_cases
from foac.experiments.corpus import Corpus, cached_reader, make_task
from foac.experiments.evaluation import draw_test_episodes, evaluate
from foac.experiments.meta_training import Budget, meta_train
from foac.experiments.trials import Trial
from foac.methods.base import Prediction
from foac.methods.registry import find_recipe
from helpers import ENTRIES, build

SHAPE = Shape(2, 2, 2, 3)
BUDGET = Budget(epochs=2, episodes=3, batch=2, tuned_episodes=1, queries=15, boost=False)


def corpus_in(folder, roles=("base",) * 8 + ("test",) * 4):
    """Six clips a class. The first value of a clip's maps is its class's number."""
    kinds = np.repeat(np.arange(len(roles)), 6)
    rng = np.random.default_rng(0)
    maps = rng.random((len(roles), 1, 16))[kinds] + rng.random((len(kinds), 4, 16))
    maps[..., 0] = kinds[:, None] / 16
    (folder / "resnet18").mkdir()
    np.save(folder / "resnet18/maps.npy", maps.astype(np.float16))
    rows = torch.rand(roles.count("base"), 16, generator=torch.Generator().manual_seed(0))
    save_file({"class_means": rows, "augmented": -rows}, folder / "resnet18/banks.safetensors")
    clips = {"row": range(len(kinds)), "label": [f"{k:02}" for k in kinds], "group": ""}
    split = Roles(pd.DataFrame(clips | {"role": np.array(roles)[kinds]}))
    return Corpus(split, folder, folder, folder, folder, folder / "blends", None)


@pytest.mark.parametrize("name", ENTRIES)
def test_shuffling_the_answers_changes_no_score_unless_it_leaks(tmp_path, name):
    corpus, method = corpus_in(tmp_path), build(name, **ENTRIES[name] | {"encoder": "resnet18"})
    if getattr(method, "sefm", None):
        torch.nn.init.ones_(method.sefm.norm.weight)  # at zero, even the leak would change nothing
    read = corpus.cached(corpus.roles.test_clips, method)
    episodes = draw_test_episodes(corpus.roles.test, SHAPE, 3, 0)
    shuffled = replace(
        episodes, answers=np.random.default_rng(0).permuted(episodes.answers, axis=1)
    )
    first, second = (method(make_task(e, read, method.leaks)) for e in (episodes, shuffled))
    same = torch.equal(first.score, second.score) and torch.equal(first.logits, second.logits)
    assert same == (name != "aifp_leak")


def tasks_seen(corpus, monkeypatch):
    recipe, seen = find_recipe("aifp", {}), []
    loss = recipe.kind.loss
    monkeypatch.setattr(
        recipe.kind, "loss", lambda self, task, a: seen.append(task) or loss(self, task, a)
    )
    meta_train(recipe, corpus, SHAPE, BUDGET, 0)
    return [(task, (task.queries[:, :, 0, 0] * 16).round().long()) for task in seen]


def test_training_sees_base_classes_only_with_their_bank_rows_hidden(tmp_path, monkeypatch):
    seen = tasks_seen(corpus_in(tmp_path), monkeypatch)
    assert [len(task.support) for task, _ in seen] == [4, 2, 4, 2]  # 2 × 3 episodes, each twice
    for task, kinds in seen:
        assert kinds.shape[1] == 4 * 4  # fewer queries, since only four clips are left
        assert task.leaked is None
        for visible, present in zip(task.visible, kinds, strict=True):
            assert set(torch.arange(8)[~visible].tolist()) == set(present.tolist())


def test_disjoint_training_sees_the_held_back_classes_only(tmp_path, monkeypatch):
    corpus = corpus_in(tmp_path, ("base",) * 4 + ("pseudo_novel",) * 4 + ("test",) * 4)
    for task, kinds in tasks_seen(corpus, monkeypatch):
        assert set(kinds.flatten().tolist()) == {4, 5, 6, 7}
        assert task.visible is None


def test_training_lowers_the_loss_and_repeats_exactly(tmp_path):
    corpus, recipe = corpus_in(tmp_path), find_recipe("aifp", {"learning_rate": 0.02})
    budget = BUDGET.model_copy(update={"episodes": 40})
    losses = meta_train(recipe, corpus, SHAPE, budget, 0)[1].loss
    assert losses[1] < losses[0]
    first, again, other = (Trial(corpus, SHAPE, BUDGET, 5, seed)(recipe) for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize(
    ("logits", "message"),
    [
        (torch.full((1, 12, 2), torch.nan), "logits that are not finite"),
        (torch.zeros(1, 12, 3), r"not \(1, 12, 2\)"),
    ],
)
def test_a_methods_bad_output_is_refused(tmp_path, monkeypatch, logits, message):
    method, episodes = (
        build("protonet"),
        draw_test_episodes(corpus_in(tmp_path).roles.test, SHAPE, 1, 0),
    )
    monkeypatch.setattr(method, "forward", lambda task: Prediction(logits, torch.zeros(1, 12)))
    with pytest.raises(FoacError, match=message):
        evaluate(method, cached_reader(np.ones((24, 1, 16), np.float16), method), episodes)


def test_ablation_cases_follow_table_xi():
    settings = AblationSettings(tune_encoder=True, encoder_without_papn="plain")
    cases = [case.settings for case in ablation_cases(find_recipe("aifp", {}), settings).values()]
    assert [f"{c.pgfc:d}{c.pgoc:d}{c.papn:d}" for c in cases] == [f"{n:03b}" for n in range(8)]
    assert [c.encoder for c in cases] == ["plain", "resnet18"] * 4
    assert all(c.tune_encoder for c in cases)
