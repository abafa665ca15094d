"""Eq 9-13, by hand and against a literal, slow transcription."""

import copy
from dataclasses import replace

import pytest
import torch
from torch.nn import functional as F

from common import ENTRIES, build, close, random_task, vector_task
from foac.methods.aifp.pgoc import Pgoc
from foac.methods.aifp.released import bank_shares
from foac.methods.aifp.sam import sam
from foac.methods.aifp.scm import scm
from foac.methods.aifp.sefm import Sefm
from foac.methods.base import Task
from foac.methods.blocks.rejection import RejectSettings, with_reject_class


def identity(module):
    with torch.no_grad():
        for layer in module.modules():
            if isinstance(layer, torch.nn.Linear):
                layer.weight.copy_(torch.eye(2))
                layer.bias.zero_()
    return module.eval()


def as_clip(*positions):
    return torch.tensor(positions).float()[None, None]


def test_eq_9_by_hand():
    sefm = identity(Sefm(2))
    torch.nn.init.ones_(sefm.norm.weight)
    weights, values = sefm(as_clip((1, 0), (0, 0)), as_clip((2, 0), (0, 1)))
    # Scores (2, 0) give weights (0.8808, 0.1192); scores (0, 0) give halves.
    close((weights @ values)[0, 0], [[1.7616, 0.1192], [1.0, 0.5]])


def test_eq_10_by_hand():
    support, context = as_clip((3, 4)), as_clip((1, 0))
    converted = scm(support, context, torch.ones(1, 1, 1, 1), as_clip((10, 20)))
    # The cosine is 0.6, so (3, 4) + 0.6 · (10, 20).
    close(converted.class_sums(torch.ones(1, 1, 1, 1), torch.ones(1, 1, 1))[0, 0, 0], [9.0, 16.0])


@pytest.mark.parametrize(
    ("positions", "expected"),
    [([(3, 1), (3, 1)], [6.0, 2.0]), ([(1, 0), (0, 1)], [0.8536, 0.8536])],
)
def test_eq_11_by_hand(positions, expected):
    support = as_clip(*positions)
    unchanged = scm(support, support, torch.zeros(1, 1, 2, 2), support)
    close(sam(unchanged, torch.ones(1, 1, 1))[0, 0, 0], expected)


def test_eq_12_and_13_by_hand():
    prototypes, base, augmented = (
        as_clip((2, 0), (0, 0)),
        torch.eye(2),
        torch.tensor([[0.0, 2], [0, 0]]),
    )
    # Attention to the base gives (0.8044, 0.1956) and (0.5, 0.5), so the mean is (1.6522, 0.3478).
    # That scores 0.4918 and 0 on the augmented rows: weights (0.6205, 0.3795).
    close(identity(Pgoc(2))(prototypes, base, augmented, None)[0, 0, 0], [1.6522, 1.5889])


def literal_prototypes(method, task, context):
    """(E, C, N + 1, D), writing every map out."""
    sefm, pgoc, width = method.sefm, method.pgoc, task.support.shape[-1]
    support, context = task.support[:, None], context[:, :, None]
    fused = (sefm.query(support) @ sefm.key(context).mT).softmax(-1) @ sefm.value(context)
    fused = sefm.output(fused)
    fused = sefm.norm(fused.flatten(0, 3)).view(fused.shape)
    weight = F.cosine_similarity(support, context.mean(3, True), dim=-1)[..., None]
    converted = support + fused * weight
    pooled = converted.mean(3, True)
    clips = pooled[:, :, :, 0] + (
        converted * F.cosine_similarity(converted, pooled, dim=-1)[..., None]
    ).mean(3)
    known = clips.unflatten(2, (task.way, -1)).mean(3)

    def attend(layer, rows, bank):
        weights = (layer.query(rows) @ layer.key(bank).T / width**0.5).softmax(-1)
        return rows + layer.output(weights @ layer.value(bank))

    negative = pgoc.mlp(attend(pgoc.to_base, known, method.banks[0]).mean(2, True))
    return torch.cat([known, attend(pgoc.to_augmented, negative, method.banks[1])], 2)


@pytest.mark.parametrize("training", [False, True])
@pytest.mark.parametrize("context", ["all", "own", "known"])
def test_factored_form_equals_the_literal_one(context, training):
    method = build("aifp", context=context).double()
    with torch.no_grad():
        for parameter in method.parameters():
            parameter += 0.2 * torch.randn_like(parameter)
    method.sefm.train(training)
    twin, task = copy.deepcopy(method), random_task()
    task = replace(task, support=task.support.double(), queries=task.queries.double())
    task = replace(task, leaked=task.queries[:, :3])
    pool = task.leaked if context == "known" else task.queries
    prototypes = literal_prototypes(twin, task, pool if context == "own" else pool.mean(1, True))
    expected = twin.scale * F.cosine_similarity(
        task.queries.mean(2)[:, :, None], prototypes, dim=-1
    )
    answers = torch.tensor([0, 1, 2, 3, 3, 0, 1]).expand(2, -1)

    loss = method.loss(task, answers)
    close(loss, literal := F.cross_entropy(expected.mT, answers), 1e-9)
    close(method.sefm.norm.running_var, twin.sefm.norm.running_var, 1e-9)
    (loss + literal).backward()
    for name in ("query", "key", "value", "output", "norm"):
        close(getattr(method.sefm, name).weight.grad, getattr(twin.sefm, name).weight.grad, 1e-8)


def test_untrained_prototypes_ignore_the_queries():
    method, task = build("aifp"), random_task()
    close(method.prototypes(replace(task, queries=5 - task.queries)), method.prototypes(task))


def test_with_an_open_gate_they_do_not():
    method, task = build("aifp", gate=0.3), random_task()
    moved = method.prototypes(replace(task, queries=5 - task.queries)) - method.prototypes(task)
    assert moved.abs().max() > 0.01


def episodes_with_a_hum(count, generator):
    """An episode's queries share an offset that its support lacks, as from another microphone."""

    def noise(*shape):
        return torch.randn(count, *shape, 8, generator=generator)

    classes, answers = 3 + noise(4, 1), torch.arange(4).repeat(4)
    support = classes[:, :3] + 0.1 * noise(3, 2)
    queries = classes[:, answers] + 0.1 * noise(16, 2) + 2 * noise(1, 1)
    return Task(support, torch.arange(3).expand(count, -1), queries, 3), answers.expand(count, -1)


def test_pgfc_learns_to_raise_accuracy_where_the_queries_show_what_the_support_lacks():
    generator = torch.Generator().manual_seed(0)
    task, answers = episodes_with_a_hum(300, generator)

    def accuracy(method, task=task):
        right = method.eval()(task).logits.argmax(dim=-1) == answers
        return 100 * right[answers < 3].float().mean()

    method, plain = build("aifp", width=8), accuracy(build("aifp", width=8, pgfc=False))
    assert abs(accuracy(method) - plain) < 1
    optimiser = torch.optim.Adam(method.train().parameters(), 0.02)
    for _ in range(400):
        optimiser.zero_grad()
        method.loss(*episodes_with_a_hum(32, generator)).backward()
        optimiser.step()
    assert accuracy(method) > plain + 8
    # The gain comes from the episode's own queries: with another episode's it is gone.
    others = task.queries.mean(dim=1, keepdim=True).roll(1, dims=0)
    assert accuracy(method, replace(task, mean_query=others)) < plain + 1


def test_open_prototype_ignores_the_order_of_bank_rows():
    method, task = build("aifp"), random_task()
    before = method.prototypes(task)
    method.banks.data = method.banks.data.flip(1)
    close(method.prototypes(task), before)


def test_without_attention_the_open_prototype_is_the_mlp_of_the_mean():
    method = build("aifp")
    for layer in (method.pgoc.to_base, method.pgoc.to_augmented):
        torch.nn.init.zeros_(layer.output.weight)
    prototypes = method.prototypes(random_task())
    close(prototypes[:, -1], method.pgoc.mlp(prototypes[:, :-1].mean(1)))


@pytest.mark.parametrize("pgoc", [True, False])
def test_hidden_bank_rows_have_no_effect(pgoc):
    method = build("aifp", pgoc=pgoc)
    task = replace(random_task(), visible=(torch.arange(12) >= 4).expand(2, -1))
    before = method(task).score
    method.banks.data[:, :4] += 5
    close(method(task).score, before)
    assert not torch.allclose(method(replace(task, visible=None)).score, before)


@pytest.mark.parametrize("papn", [True, False])
def test_without_pgfc_and_pgoc_prototypes_are_plain_means(papn):
    method, whole = (
        build("aifp", width=2, pgfc=False, pgoc=False, papn=papn),
        build("aifp", width=2),
    )
    prototypes = method.prototypes(vector_task([(1, 0), (0, 2)], [(1, 1)]))[0]
    close(prototypes[:2], [[1, 0], [0, 2]])
    close(prototypes[2], whole.banks[1 if papn else 0].mean(0))


def test_scores_rank_as_probabilities_and_do_not_saturate():
    logits = torch.tensor([[2.0, 1, 0], [0, 1, 2], [40, 0, 0], [41, 0, 0]])
    p = logits[:2].softmax(-1)
    probability, odds = (
        with_reject_class(logits, RejectSettings(score=name))
        for name in ("probability", "log_odds")
    )
    close(probability.score[:2].sigmoid(), p[:, :2].amax(-1))
    close(odds.score[:2].sigmoid(), 1 - p[:, 2])
    assert probability.score[3] > probability.score[2]
    assert odds.accepted.tolist() == [True, False, True, True]
    assert with_reject_class(logits, RejectSettings(score="margin")).score.tolist() == [
        2,
        -1,
        40,
        41,
    ]


def test_parameter_counts():
    method = build("aifp", width=512)
    assert sum(p.numel() for p in method.sefm.parameters()) == 1_051_648
    assert sum(p.numel() for p in method.pgoc.parameters()) == 10 * (512 * 512 + 512)


@pytest.mark.parametrize("name", ["aifp", "tane", "dprotonet"])
def test_the_open_logits_weight_changes_the_score_and_nothing_else(name):
    task, answers = random_task(), torch.tensor([0, 1, 2, 3, 3, 0, 1]).expand(2, -1)
    methods = [build(name, score="margin", open_logit_weight=w) for w in (1, 0.25, 0)]
    whole, quarter, none = (method(task) for method in methods)
    close(none.score, whole.logits.amax(-1))
    close(quarter.score, 0.25 * whole.score + 0.75 * none.score)
    close(none.scores["margin"], whole.score)
    assert torch.equal(none.accepted, whole.accepted)
    close(methods[2].loss(task, answers), methods[0].loss(task, answers))


def test_the_released_open_prototype_gives_each_class_its_own_part_of_the_banks():
    method = build("aifp_released", **ENTRIES["aifp_released"])
    visible = torch.stack([torch.arange(12) >= 3, torch.arange(12) % 4 > 0])
    task = replace(random_task(), visible=visible)
    prototypes, pgoc = method.prototypes(replace(task, leaked=task.queries)), method.pgoc

    def attend(layer, rows, bank):
        parts = bank.view(3, -1, 16)
        weights = (layer.query(rows) @ layer.key(parts).mT / 4).softmax(-1)
        return layer.output(weights @ layer.value(parts))

    for own, rows in zip(prototypes, visible, strict=True):
        first = pgoc.between(attend(pgoc.to_base, own[:3, None], method.banks[0, rows]))
        close(own[3], pgoc.mlp(attend(pgoc.to_augmented, first, method.banks[1, rows])).mean(0)[0])
    close(method.banks, build("aifp").banks / 2)


@pytest.mark.parametrize(("rows", "sizes"), [(7, [2, 2, 3]), (2, [1, 1, 1]), (1, [1, 1, 1])])
def test_any_bank_can_be_shared_out(rows, sizes):
    shares = bank_shares(torch.ones(1, rows, dtype=torch.bool), 3)[0]
    assert shares.sum(1).tolist() == sizes and shares.any(0).all()


@pytest.mark.parametrize("released", [False, True])
def test_only_the_released_head_normalises_each_episode_apart(released):
    method = build("aifp", released_head=released, gate=1)
    method.sefm.train()
    task, answers = random_task(), torch.tensor([0, 1, 2, 3, 3, 0, 1]).expand(2, -1)
    apart = sum(method.loss(task.episode(n), answers[:1]) for n in range(2)) / 2
    assert torch.isclose(method.loss(task, answers), apart) == released
