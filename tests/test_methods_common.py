"""What must hold for every entry under `methods` in params.yaml, a new one included."""

from dataclasses import fields, replace

import pytest
import torch

from common import ENTRIES, build, close, random_task
from foac.core.errors import FoacError
from foac.methods.base import Task, TrainedSettings
from foac.methods.registry import find_method, method_modules

VARIANTS = {
    "met_reweighted": {"method": "met", "score": "reweighted"},
    "met_vacuity": {"method": "met", "score": "vacuity"},
    "aifp_bare": {"method": "aifp", "pgfc": False, "pgoc": False, "papn": False},
}
ALL = ENTRIES | VARIANTS


@pytest.fixture(params=ALL)
def method(request):
    """With its weights moved off their start, where AIFP ignores the queries."""
    built = build(request.param, **ALL[request.param])
    with torch.no_grad():
        for parameter in built.parameters():
            parameter += 0.1 * torch.randn_like(parameter)
    return built


def supplied(method, task):
    return replace(task, leaked=task.queries[:, :2]) if method.leaks else task


def test_every_method_has_a_params_entry():
    assert {entry.get("method", name) for name, entry in ENTRIES.items()} == set(method_modules())


def test_a_task_has_no_place_for_answers():
    assert {f.name for f in fields(Task)} == {
        "support",
        "labels",
        "queries",
        "way",
        "visible",
        "leaked",
        "mean_query",
    }


def test_permuting_classes_permutes_logits(method):
    if type(method).__name__ == "L3Net":
        pytest.skip("its output layer starts at random")
    if getattr(method.settings, "released_head", False):
        pytest.skip("the released PGOC gives each class its own part of the banks")
    task, renamed = supplied(method, random_task()), torch.tensor([2, 0, 1])
    before, after = method(task), method(replace(task, labels=renamed[task.labels]))
    close(after.logits[..., renamed], before.logits)
    close(after.score, before.score)


def test_permuting_queries_permutes_rows(method):
    task, order = supplied(method, random_task()), torch.tensor([3, 0, 6, 1, 5, 2, 4])
    before, after = method(task), method(replace(task, queries=task.queries[:, order]))
    close(after.logits, before.logits[:, order])
    close(after.score, before.score[:, order])


def test_a_query_alone_scores_the_same_unless_transductive(method):
    task = random_task()
    pooled = method(supplied(method, task))
    alone = method(supplied(method, replace(task, queries=task.queries[:, 4:5])))
    if method.transductive:
        assert (alone.score != pooled.score[:, 4:5]).any()
    else:
        close(alone.logits, pooled.logits[:, 4:5])
        close(alone.score, pooled.score[:, 4:5])


def test_episodes_of_a_batch_do_not_meet(method):
    method, task = method.double(), random_task()  # L3-Net's fit magnifies float32 rounding
    task = replace(task, support=task.support.double(), queries=task.queries.double())
    second = Task(task.support[1:], task.labels[1:], task.queries[1:], task.way)
    close(method(supplied(method, second)).score, method(supplied(method, task)).score[1:])


@pytest.mark.parametrize(("way", "shot", "positions"), [(2, 1, 1), (15, 1, 1), (15, 2, 3)])
def test_any_size_gives_finite_outputs(method, way, shot, positions):
    result = method(supplied(method, random_task(way, shot, 11, positions)))
    assert result.logits.shape == (2, 11, way)
    assert result.score.shape == (2, 11)
    assert result.logits.isfinite().all() and result.score.isfinite().all()


def test_pooled_maps_suffice_unless_it_uses_maps(method):
    task = random_task()
    pooled = replace(task, support=task.support.mean(2, True), queries=task.queries.mean(2, True))
    same = torch.allclose(
        method(supplied(method, task)).score, method(supplied(method, pooled)).score, atol=1e-4
    )
    assert same != method.uses_maps


def test_the_loss_reaches_every_weight(method):
    if not isinstance(method.settings, TrainedSettings):
        assert not list(method.parameters())
        return
    answers = torch.tensor([0, 3, 1, 2, 3, 0, 2, 1]).expand(2, -1)  # six known, two unknown
    task = random_task(queries=8)
    task = replace(task, support=task.support.double(), queries=task.queries.double())
    method.double().train().loss(supplied(method, task), answers).backward()
    # Softmax cancels a key's bias, and BatchNorm the biases before it.
    cancelled = ("key.bias", "sefm.value.bias", "sefm.output.bias", "local.0.bias")
    trained = {
        n: p for n, p in method.named_parameters() if p.requires_grad and not n.endswith(cancelled)
    }
    assert trained
    assert [n for n, p in trained.items() if p.grad is None or not p.grad.isfinite().all()] == []
    # In double precision, a gradient that is zero but for rounding is far below this.
    assert [n for n, p in trained.items() if p.grad.abs().max() < 1e-12] == []


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("aipf", {}, "no method 'aipf'. Did you mean 'aifp'"),
        ("aifp", {"contxt": "own"}, "methods.aifp: unknown key 'contxt'. Did you mean 'context'"),
        ("aifp", {"context": "mine"}, "methods.aifp.context: should be 'all', 'own' or 'known'"),
        ("protonet", None, "should be a block of keys"),
        ("protonet", {"tune_encoder": True}, "unknown key 'tune_encoder'"),
    ],
)
def test_bad_entries_are_refused(name, entry, message):
    with pytest.raises(FoacError, match=message):
        find_method(name, entry)
