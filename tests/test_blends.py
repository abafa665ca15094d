"""Encoders by name, the parts of a blend, and `best`'s scoring."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch
from torch.nn import functional as F

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.blending.fitting import even_sample
from foac.encoders.blending.pooling import statistics
from foac.encoders.blending.weighing import weigh
from foac.encoders.blending.whitening import damped, damping, projection
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import load_encoder, save_encoder
from foac.methods.base import Task
from foac.methods.best import BestSettings, Scoring
from helpers import ROOT, build, close, sound, tiny_whisper


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_whisper_from_a_folder_equals_transformers_own(tmp_path):
    from transformers import WhisperFeatureExtractor, WhisperModel

    folder = tiny_whisper(tmp_path / "whisper")
    settings = encoder_settings({"backbone": "whisper", "model": str(folder)}, "x")
    clip = sound(0, 0, seconds=6).astype(np.float32)  # as long as its positions reach
    clip /= np.abs(clip).max()
    features = WhisperFeatureExtractor(chunk_length=6)(
        clip, sampling_rate=16_000, return_tensors="pt"
    )
    theirs = WhisperModel.from_pretrained(folder).encoder
    expected = theirs(features.input_features).last_hidden_state.detach()
    save_encoder(new_encoder(settings, FrontEnd()), tmp_path / "file")
    shutil.rmtree(folder)
    ours = load_encoder(tmp_path / "file")
    close(
        theirs.layer_norm(ours(ours.front(torch.from_numpy(clip)[None]))[:, :, 0].mT),
        expected,
        3e-3,  # the first and last frames are padded with zeros, not mirrored
    )
    with pytest.raises(FoacError, match="windows of at most 6 s"):
        ours(ours.front(torch.ones(1, 7 * 16_000)))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"backbone": "wisper"}, "no encoder 'wisper'. Did you mean 'whisper'"),
        ({"backbone": "whisper", "frozen": False}, "x.frozen: should be True"),
        ({"modle": "a"}, "unknown key 'modle'. Did you mean 'model'"),
    ],
)
def test_bad_encoder_entries_are_refused(entry, message):
    with pytest.raises(FoacError, match=message):
        encoder_settings(entry, "x")


def test_the_guides_new_encoder_trains(tmp_path):
    shutil.copytree(ROOT / "stages/foac", tmp_path / "foac")
    guide = (ROOT / "docs/encoders.md").read_text("utf-8")
    (tmp_path / "foac/encoders/backbones/small.py").write_text(
        re.search(r"```python\n(.*?)```", guide, re.S)[1]
    )
    program = """
import torch
from foac.encoders.pretraining import FrontEnd, Pretraining, PretrainSettings
from foac.encoders.registry import encoder_settings
kind = encoder_settings({"backbone": "small"}, "x")
training = Pretraining(FrontEnd(), 2, PretrainSettings(), kind, "scratch", 0)
clips, labels = torch.randn(4, 80, 20), torch.arange(4) % 2
losses = [training.step(clips, labels, 0.1)[0] for _ in range(10)]
print(type(training.encoder).__name__, losses[-1] < losses[0])
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path) == b"Small True\n"


def test_silence_counts_for_nothing_in_the_mean_and_deviation():
    layer = torch.tensor([1.0, 3, 9, 9]).expand(1, 2, 2, 4) * torch.tensor([[1.0], [2]])
    blocks = statistics(layer, energy=torch.tensor([[1.0, 1, 0, 0]]))
    close(blocks["mean"], [[2, 2, 4, 4]])
    close(blocks["deviation_flat"], [[1.5, 1.5]], 1e-3)
    close(blocks["max_flat"], [[18, 18]])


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


def test_a_cosine_counts_for_less_where_base_clips_crowd():
    settings = BestSettings(support_ridge=None, recentre=False, cohort_share=0.5)
    scoring = Scoring(settings, torch.eye(2), torch.eye(2), torch.tensor([[1.0, 0], [-1, 0]]))
    close(scoring(torch.tensor([[0.6, 0.8]])), [[0.6 - 0.25 - 0.15, 0.8 - 0.15]])


def test_the_supports_own_scatter_is_damped():
    support = torch.tensor([[1.0, 0, 2], [1, 0, -0.5], [0, 1, 0.5], [0, 1, -2]])
    task = Task(
        support[None, :, None],
        torch.tensor([[0, 0, 1, 1]]),
        torch.tensor([[[[0.0, 1, 2]]]]),
        way=2,
    )
    nearest = {
        ridge: int(build("best", 3, support_ridge=ridge, cohort_weight=0)(task).logits.argmax())
        for ridge in (None, 0.25)
    }
    assert nearest == {None: 0, 0.25: 1}


@pytest.mark.parametrize(("shift", "moves"), [(0, False), (3, True)])
def test_the_origin_moves_only_for_support_from_elsewhere(shift, moves):
    scoring = Scoring(BestSettings(), torch.randn(5, 100) + shift, torch.eye(5))
    assert bool(scoring.centre.any()) == moves
