"""What reaches a method, in testing and in training."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import save_file

from common import ENTRIES, build, close
from foac.core.errors import FoacError
from foac.methods.base import Prediction
from foac.methods.registry import find_method
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import EpisodeSpec
from foac.research.training import meta_training
from foac.research.training.corpus import Corpus
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.heads import Head
from foac.research.training.meta_training import Budget, meta_train
from foac.research.training.tasks import CachedMaps, LiveMaps
from foac.research.training.trials import Trial

SHAPE = EpisodeSpec(2, 2, 2, 3)
BUDGET = Budget(epochs=2, episodes=3, batch=2, tuned_episodes=1, queries=15, boost=False)


def corpus_in(folder, roles=("base",) * 8 + ("test",) * 4):
    """Six clips a class. The first value of a clip's maps is its class's number."""
    kinds = np.repeat(np.arange(len(roles)), 6)
    rng = np.random.default_rng(0)
    maps = rng.random((len(roles), 1, 16))[kinds] + rng.random((len(kinds), 4, 16))
    maps[..., 0] = kinds[:, None] / 16
    (folder / "resnet18").mkdir(parents=True)
    np.save(folder / "resnet18/maps.npy", maps.astype(np.float16))
    rows = torch.rand(roles.count("base"), 16, generator=torch.Generator().manual_seed(0))
    save_file({"class_means": rows, "augmented": -rows}, folder / "resnet18/banks.safetensors")
    clips = {"row": range(len(kinds)), "label": [f"{k:02}" for k in kinds], "group": ""}
    split = SplitPools(pd.DataFrame(clips | {"role": np.array(roles)[kinds]}))
    return Corpus(split, folder, folder, folder, folder, None, None)


@pytest.mark.parametrize("name", ENTRIES)
def test_shuffling_the_answers_changes_no_score_unless_it_leaks(tmp_path, name):
    corpus, method = corpus_in(tmp_path), build(name, **ENTRIES[name] | {"encoder": "resnet18"})
    if getattr(method, "sefm", None):
        torch.nn.init.ones_(method.sefm.norm.weight)  # at zero, even the leak would change nothing
    reader = corpus.cached(corpus.pools.test_clips, "resnet18")
    episodes = draw_test_episodes(corpus.pools.test, SHAPE, 3, 0)
    shuffled = replace(
        episodes, answers=np.random.default_rng(0).permuted(episodes.answers, axis=1)
    )
    first, second = (method(reader.task(e, method)) for e in (episodes, shuffled))
    same = torch.equal(first.score, second.score) and torch.equal(first.logits, second.logits)
    assert same == (name not in ("aifp_leak", "aifp_released"))


def tasks_seen(corpus, monkeypatch, **entry):
    spec, seen = find_method("aifp", entry), []
    loss = spec.kind.loss
    monkeypatch.setattr(
        spec.kind, "loss", lambda self, task, a: seen.append(task) or loss(self, task, a)
    )
    meta_train(spec, corpus, SHAPE, BUDGET, 0)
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
        draw_test_episodes(corpus_in(tmp_path).pools.test, SHAPE, 1, 0),
    )
    monkeypatch.setattr(method, "forward", lambda task: Prediction(logits, torch.zeros(1, 12)))
    with pytest.raises(FoacError, match=message):
        evaluate(method, CachedMaps(np.ones((24, 1, 16), np.float16)), episodes)


def test_a_trial_repeats_exactly_and_follows_its_seed(tmp_path):
    corpus, spec = corpus_in(tmp_path), find_method("aifp", {"learning_rate": 0.02})
    first, again, other = (Trial(corpus, SHAPE, BUDGET, 5, seed)(spec) for seed in (0, 0, 1))
    assert first == again != other


def test_a_weight_may_get_its_first_gradient_late(tmp_path, monkeypatch):
    spec, calls = find_method("aifp", {}), itertools.count()
    loss = spec.kind.loss
    monkeypatch.setattr(
        spec.kind,
        "loss",
        lambda self, *given: loss(self, *given) if next(calls) else self.scale * 0,
    )
    head, _ = meta_train(spec, corpus_in(tmp_path), SHAPE, BUDGET, 0)
    assert head.method.sefm.norm.weight.any()


@pytest.mark.parametrize("conjugate", [False, True])
def test_pooled_queries_give_the_results_of_whole_maps(tmp_path, conjugate):
    corpus, method = corpus_in(tmp_path), build("aifp")
    torch.nn.init.ones_(method.sefm.norm.weight)  # so that the queries' context counts
    reader = corpus.cached(corpus.pools.test_clips, "resnet18")
    episodes = corpus.pools.test.draw(SHAPE, 3, np.random.default_rng(0), conjugate)
    pooled = reader.task(episodes, method)
    method.pools_queries = False
    whole = reader.task(episodes, method)
    assert (pooled.queries.shape[2], whole.queries.shape[2]) == (1, 4)
    close(method(pooled).score, method(whole).score)


def test_training_lowers_the_loss_by_more_than_any_scale_could(tmp_path):
    corpus, spec = corpus_in(tmp_path), find_method("aifp", {"learning_rate": 0.02})
    trained = meta_train(spec, corpus, SHAPE, BUDGET.model_copy(update={"episodes": 100}), 0)[
        0
    ].method
    untrained = Head.fresh(spec, corpus, 0).method
    episodes = corpus.pools.training.draw(SHAPE, 100, np.random.default_rng(5))
    task = corpus.cached(corpus.pools.training_clips, "resnet18").task(episodes, trained)

    def loss(method, scale):
        method.scale.data.fill_(scale)
        return method.loss(task, torch.from_numpy(episodes.answers)).item()

    scales = [0, *np.geomspace(0.1, 1_000, 30)]
    before, after = (
        min(loss(method, scale) for scale in scales) for method in (untrained, trained)
    )
    assert after < 0.8 * before


@pytest.mark.parametrize("released", [False, True])
def test_released_episodes_come_again_and_a_twins_support_may_be_asked_about(
    tmp_path, monkeypatch, released
):
    tasks = [
        task for task, _ in tasks_seen(corpus_in(tmp_path), monkeypatch, released_episodes=released)
    ]
    assert torch.equal(tasks[0].queries, tasks[2].queries) == released
    pairs = (task.embeddings() for task in tasks)
    shared = torch.cat(
        [(s[:, :, None] - q[:, None]).norm(dim=-1).amin((1, 2)) < 1e-4 for s, q in pairs]
    )
    assert not shared[::2].any() and shared[1::2].any() == released


@pytest.mark.parametrize("name", ["aifp", "dprotonet"])
@pytest.mark.parametrize("steps", [3, 4])
def test_a_stopped_training_resumes_to_the_same_head(tmp_path, monkeypatch, capsys, name, steps):
    given = find_method(name, {"learning_rate": 0.02}), corpus_in(tmp_path), SHAPE, BUDGET, 0
    unbroken, curve = meta_train(*given, tmp_path / "unbroken")
    assert not (tmp_path / "unbroken").exists()  # a few seconds' work is not worth a file
    save = meta_training.save_checkpoint

    def save_and_die(path, state, losses):
        save(path, state, losses)
        if len(losses) == steps:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(meta_training, "save_checkpoint", save_and_die)
        patch.setattr(meta_training, "_SAVE_EVERY_S", 0)
        patch.setattr(meta_training, "_WORTH_SAVING_S", 0)
        meta_train(*given, tmp_path / "broken")
    meta_train(*given[:-1], 1, tmp_path / "broken")
    assert "resuming" not in capsys.readouterr().err  # that was another seed
    resumed, resumed_curve = meta_train(*given, tmp_path / "broken")
    assert f"resuming after step {steps} of 4" in capsys.readouterr().err
    assert resumed_curve.equals(curve)
    torch.testing.assert_close(
        resumed.method.state_dict(), unbroken.method.state_dict(), rtol=0, atol=0
    )


class Recorder(torch.nn.Module):
    """An encoder that gives each clip's number, and notes its batches."""

    reads_features = True

    def __init__(self):
        super().__init__()
        self.gain, self.batches = torch.nn.Parameter(torch.ones(())), []

    def forward(self, clips):
        self.batches.append((self.training, set(clips.flatten().int().tolist())))
        return (self.gain * clips + torch.arange(16))[:, :, None, None]


def live(encoder, apart):
    return LiveMaps(encoder, np.arange(48.0)[:, None], np.arange(48), None, apart)


def test_the_four_parts_of_an_episode_can_be_encoded_apart(tmp_path):
    episodes = corpus_in(tmp_path).pools.training.draw(SHAPE, 1, np.random.default_rng(0), True)
    whole, apart = Recorder(), Recorder()
    tasks = [live(e, e is apart).task(episodes, build("aifp")) for e in (whole, apart)]
    for task in tasks:
        assert task.queries[:, :, 0, 0].tolist() == episodes.queries.tolist()
        assert task.support[:, :, 0, 0].tolist() == episodes.support.tolist()
    known = episodes.answers[0] < 2
    parts = [episodes.queries[0, ~known], episodes.queries[0, known], *episodes.support]
    assert [clips for _, clips in apart.batches] == [set(part) for part in parts]
    assert len(whole.batches) == 1


@pytest.mark.parametrize("norm", ["fixed", "episode"])
def test_a_short_budget_boosts_the_encoders_rate_and_its_statistics_follow_the_entry(
    tmp_path, norm
):
    def moved(boost):
        method = build("dprotonet", encoder_norm=norm, encoder_rate=0.001, encoder_boost=10)
        head, pools = Head(method, Recorder()), corpus_in(tmp_path / str(boost)).pools
        budget = BUDGET.model_copy(update={"epochs": 1, "episodes": 1, "boost": boost})
        meta_training.train_head(head, "", pools, live(head.encoder, False), SHAPE, budget, 0)
        assert head.encoder.batches[0][0] == (norm != "fixed") and not head.encoder.training
        return abs(head.encoder.gain.item() - 1)

    assert math.isclose(moved(True) / moved(False), 10, rel_tol=0.05)
