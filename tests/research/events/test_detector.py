"""The made-up scenes, training on them, and the weights that foac ships."""

import json
from itertools import islice

import numpy as np
import pytest
import torch

import foac
from common import write
from enrolling import chirps
from foac.monitoring.classifier.fitting.network import Network, half_of, profile_of
from foac.monitoring.classifier.fitting.weights import SHIPPED, load_matcher, load_network
from foac.monitoring.detector.proposing.matching import REACH, peaks_of
from foac.monitoring.labels.scoring.matching import f_score, match
from foac.research.events.episodes import LEVELS, SIZES, episodes
from projects import command, git, ran, set_params


@pytest.fixture(scope="module")
def fresh():
    """Of a seed that no training had."""
    return list(islice(episodes(np.random.default_rng(2**40), SIZES["few"]), 80))


@torch.no_grad()
def remembered(network, episode):
    """The picture to search, the memory, and half of a call's length."""
    own = {key: torch.from_numpy(values)[None] for key, values in episode.items()}
    support, query = (own["picture"] / LEVELS).tensor_split([len(episode["is_gap"])], dim=1)
    profile, is_gap = profile_of(support, own["right"], own["band"]), own["is_gap"][:, ::2].float()
    views = network.embed(support, profile)[0]
    memory = network.remember(views, profile, own["right"], own["wrong"], is_gap)
    return query, memory, float(half_of(own["right"]))


@torch.no_grad()
def best_f_score(network, drawn):
    counts = np.zeros((len(bars := range(-4, 3)), 3), int)
    for episode in drawn:
        query, memory, half = remembered(network, episode)
        found = peaks_of(network(query, *memory)[0].numpy(), half)[1]
        calls = episode["calls"][np.diff(episode["calls"])[:, 0] > 0]
        counts += [match(found[found[:, 2] > bar, :2], calls, calls[:0]).counts() for bar in bars]
    return max(f_score(*own) for own in counts)


def test_the_shipped_weights_find_calls_in_fresh_scenes_and_untrained_ones_do_not(fresh):
    torch.manual_seed(0)
    assert best_f_score(load_network(SHIPPED), fresh) > 70
    assert best_f_score(Network().eval(), fresh) < 40


def test_the_shipped_graph_is_the_shipped_network(fresh):
    query, memory, _ = remembered(network := load_network(SHIPPED), fresh[0])
    arrays = {name: values.contiguous().numpy() for name, values in memory._asdict().items()}
    found = load_matcher(SHIPPED)(query[0].numpy(), arrays)
    np.testing.assert_allclose(found, network(query, *memory)[0], atol=1e-3)


def test_a_stream_keeps_as_much_as_the_network_sees(fresh):
    query, memory, _ = remembered(network := load_network(SHIPPED), fresh[0])
    changed = query.clone()
    changed[0, 256:258] += 2
    moved = (network(changed, *memory) != network(query, *memory))[0].any(dim=1).nonzero() - 128
    assert REACH / 2 < moved.abs().max() <= REACH + memory.offsets.max() + 1


@pytest.mark.parametrize("name", SIZES)
def test_one_seed_gives_one_episode_with_its_marks_inside_it(name):
    one, other = (next(episodes(np.random.default_rng(1), SIZES[name])) for _ in range(2))
    np.testing.assert_equal(one, other)
    right = one["right"][np.diff(one["right"])[:, 0] > 0]
    assert 1 <= len(right) <= SIZES[name].most and right.max() <= SIZES[name].frames
    assert not one["is_gap"][right.mean(axis=1).astype(int)].any()


@pytest.mark.slow
def test_the_pipeline_trains_exports_and_scores_a_detector(tmp_path):
    foac.init(project := tmp_path / "project", methods=["protonet"])
    starts_s = np.arange(1, 17, 2)
    write(project / "events/HB/r.wav", chirps(18, starts_s))
    rows = "".join(f"r.wav,{start_s},{start_s + 0.2},POS\n" for start_s in starts_s)
    (project / "events/HB/r.csv").write_text(f"Audiofilename,Starttime,Endtime,Q\n{rows}")
    set_params(project, {"detector": ["mine"], "scenes.batches": 4, "train_detector.steps": 3})
    command(project, "dvc", "repro", "score_detector")
    scores = json.loads((project / "metrics/events.json").read_text())
    assert list(scores) == ["few_shot", "one_shot"] and list(scores["few_shot"]) == ["HB", "mean"]
    assert scores["few_shot"]["HB"] < 100  # as the shipped weights would have
    git(project, "add", "--all")
    with (project / "stages/foac/research/events/tasks.py").open("a") as file:
        file.write("EDITED = True\n")
    again = ran(command(project, "dvc", "repro", "score_detector"))
    assert set(again) == {"fingerprint", "score_detector@mine"}
