"""Each rival against cases worked out by hand."""

import math
from dataclasses import replace

import pytest
import torch
from torch.nn import functional as F

from common import build, close, random_task, vector_task
from foac.methods import gel, l3net, met, openfeat, opp
from foac.methods.blocks.adaptation import regulariser, standardised
from foac.methods.blocks.attention import BankAttention, SetAttention

ANSWERS = torch.tensor([0, 3, 1, 2, 3, 0, 2, 1]).expand(2, -1)  # 3 is unknown


def count(module):
    return sum(parameter.numel() for parameter in module.parameters())


def silence(*attentions):
    with torch.no_grad():
        for attention in attentions:
            for parameter in attention.output.parameters():
                parameter.zero_()


def test_parameter_counts():
    assert count(SetAttention(512)) == 1_050_112
    assert count(BankAttention(512)) == 1_048_576
    assert build("l3net", width=512).parameter_count(5) == 328_965
    assert count(build("dprotonet", width=512)) == 65_568
    assert count(build("gel", width=512).local) == 131_841
    assert count(build("opp", width=512).positive) == 6_180_352


@pytest.mark.parametrize("scale", [0.01, 1, 70])
def test_protonet(scale):
    result = build("protonet")(vector_task([(1, 0), (0, 1)], [(3 * scale, 4 * scale)]))
    close(result.logits[0, 0], [0.6, 0.8])
    close(result.score, 0.8)


def test_eq_1_with_uneven_shots():
    task = replace(
        vector_task([(1, 0), (3, 2), (5, 5)], [(0, 0)]), labels=torch.tensor([[0, 0, 1]]), way=2
    )
    close(task.class_means(task.support)[0, :, 0], [[2, 1], [5, 5]])


def test_feat_without_attention_only_normalises():
    method, rows = build("feat"), torch.rand(1, 3, 16)
    silence(method.adapt)
    close(method.adapt(rows), F.layer_norm(rows, (16,)))


def test_feat_probabilities(monkeypatch):
    monkeypatch.setattr(
        "foac.methods.feat.adapted_distances", lambda *_: torch.tensor([[[1.0, 9]]])
    )
    result = build("feat", temperature=8)(None)
    close(result.logits.softmax(-1)[0, 0], [0.7311, 0.2689])
    close(result.score, -1 / 8)
    close(build("feat", temperature=8, score="probability")(None).score.sigmoid(), 0.7311)


def test_feat_regulariser_by_hand():
    adapt = SetAttention(2).eval()
    silence(adapt)
    task = vector_task([(9, 0), (0, 9)], [(0, 9), (5, 1), (9, 0)])
    # Every known clip is ±(1, −1) once standardised: 0 from its centre, 8 from the other.
    close(regulariser(adapt, task, torch.tensor([[1, 2, 0]]), 8), math.log(1 + math.exp(-1)))


def test_l3net_rule():
    result = l3net.decide(torch.tensor([[0.2, 0.4], [0.2, 0.7]]).logit())
    assert result.accepted.tolist() == [False, True]
    assert result.logits[1].argmax() == 1


def test_l3net_fits_orthogonal_supports_and_keeps_no_state():
    method, task = build("l3net", width=4), vector_task(torch.eye(4), torch.eye(4))
    first = method(task)
    assert torch.equal(first.logits[0] > 0, torch.eye(4).bool())
    method(random_task(width=4))
    assert torch.equal(method(task).logits, first.logits)


def test_dprotonet_dummies_ignore_order_and_repeats():
    method, prototypes = build("dprotonet"), torch.randn(1, 3, 16)
    close(method.dummies(prototypes[:, [2, 0, 1, 0]]), method.dummies(prototypes))


def test_dprotonet_probabilities():
    logits = build("dprotonet", temperature=1).joint_logits(
        torch.tensor([0.0, 4]), torch.tensor([9.0])
    )
    close(logits.softmax(-1), [0.9362, 0.0171, 0.0466])


def test_openfeat_without_its_entropy_term_is_feat():
    task = random_task(queries=8)
    ours = build("openfeat", entropy_weight=0, regulariser=0.1).loss(task, ANSWERS)
    close(ours, build("feat").loss(task, ANSWERS), 1e-6)
    close(openfeat.entropy(torch.zeros(5)), 1.6094)


def test_openfeat_entropy_term_raises_the_entropy_of_unknowns():
    task = random_task(queries=8)
    with_term, without = (build("openfeat", temperature=4, entropy_weight=w) for w in (1, 0))
    (with_term.loss(task, ANSWERS) - without.loss(task, ANSWERS)).backward()
    before = openfeat.entropy(with_term(task).logits[ANSWERS == 3]).mean()
    with torch.no_grad():
        for a, b in zip(with_term.parameters(), without.parameters(), strict=True):
            a -= 0.01 * (a.grad + b.grad)
    assert openfeat.entropy(with_term(task).logits[ANSWERS == 3]).mean() > before


def test_tane_without_attention():
    method = build("tane", width=2)
    silence(method.negatives.calibrate, method.negatives.negate)
    close(
        method.prototypes(vector_task([(1, 0), (0, 3)], [(1, 1)]))[0], [[1, 0], [0, 3], [0.5, 1.5]]
    )


def test_tane_probabilities(monkeypatch):
    method = build("tane", width=2)
    rows = torch.tensor([[[0.8, 0.6], [0.6, 0.8], [0.7, 0.51**0.5]]])
    monkeypatch.setattr(method, "prototypes", lambda task: rows)
    result = method(vector_task([(1, 0), (0, 1)], [(1, 0)]))
    close(1 - result.score.sigmoid(), 0.2447)
    close((result.logits.softmax(-1) * result.score.sigmoid())[0, 0], [0.6652, 0.0900])


@pytest.mark.parametrize("name", ["tane", "opp"])
def test_masked_bank_rows_get_no_gradient(name):
    method = build(name).train()
    task = replace(random_task(queries=8), visible=(torch.arange(12) >= 4).expand(2, -1))
    method.loss(task, ANSWERS).backward()
    assert method.negatives.bank.grad.abs().sum(1).gt(0).tolist() == [False] * 4 + [True] * 8


def test_gel_local_branch():
    classes = torch.randn(1, 3, 6, 8)
    similarity = gel.local_similarity(classes[:, 1:2], classes, top=1)
    close(similarity[0, 0, 1], 6)
    close(gel.local_similarity(classes[:, 1:2].flip(2), classes.roll(2, 2), top=1), similarity)
    axes = torch.eye(2)[None, None]
    close(gel.local_similarity(axes, axes, top=2), 1)


def test_gel_energy():
    close(gel.energy(torch.zeros(2), torch.ones(2)), -2.3863)
    weight = build("gel").settings.energy_weight
    close(weight * gel.margin_loss(torch.zeros(2), torch.tensor([False, True])), 0.2)
    close(gel.margin_loss(torch.tensor([-2.0, 2]), torch.tensor([False, True])), 0)


def test_opp_score_and_loss(monkeypatch):
    close(opp.positive_share(torch.tensor([0.8, 0, 0.6])), 0.6)
    method, task = build("opp", open_weight=1), random_task()
    before = method(task).score
    method.scale.data.fill_(3)
    close(method(task).score, before)
    rows = torch.randn(1, 3, 16)
    close(method.positive(rows.flip(1)), method.positive(rows))
    monkeypatch.setattr(
        method, "_logits", lambda task: torch.tensor([[[50.0, 0, 0, -9], [0, 0, 0, 0]]])
    )
    close(method.loss(task, torch.tensor([[0, 3]])), math.log(2))


def test_met_losses():
    alphas = torch.tensor([[3.0, 0]]) + 1
    close(met.evidential_loss(alphas, torch.tensor([0])), 0.1333)
    close(met.vacuity(alphas), 0.4)
    close(met.peakedness(alphas), 1.8856)
    close(met.open_loss(alphas), 5.5452)


def test_met_query_equal_to_its_prototype_moves_nothing():
    method, task = build("met", score="displacement"), random_task(shot=1)
    result = method(replace(task, queries=task.support))
    assert result.logits.argmax(-1).tolist() == [[0, 1, 2]] * 2
    close(result.score, 0)


def test_met_reweighting_against_a_loop():
    method, task = build("met"), random_task(episodes=1)
    adapt, result = method.adapt, method(task)
    support, queries = standardised(task)
    prototypes = task.class_means(support)[0]
    factor = 500 / met.peakedness(64 / (-64 * result.logits[0]) + 1).mean()
    for query, nearest, score in zip(
        queries[0], result.logits[0].argmax(-1), result.score[0], strict=True
    ):
        rows = prototypes.clone()
        rows[nearest] = query
        weights = (adapt.query(rows) @ adapt.key(rows).T / 4).softmax(-1).detach()
        others = torch.arange(3) != nearest
        weights[nearest, others] *= factor.item()
        weights[others, nearest] *= factor.item()
        moved = adapt.norm(rows + adapt.output(F.normalize(weights, 1) @ adapt.value(rows)))
        close(score, -(moved - adapt(prototypes)).square().sum() / 64)


@pytest.mark.parametrize(("passes", "expected"), [(1, [10, -10]), (2, [19.999, -9.998])])
def test_oslo(passes, expected):
    method = build("oslo", centre=False, passes=passes)
    close(method(vector_task([(1, 0), (0, 1)], [(1, 0), (-1, 0)])).score[0], expected)
