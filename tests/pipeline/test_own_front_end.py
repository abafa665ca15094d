"""A user's frozen encoder with a front end of its own, through the stages and into a classifier."""

import importlib
import shutil
import sys

import numpy as np
import pytest
import torch
from onnxruntime import InferenceSession
from safetensors.torch import load_file

import foac
import foac.encoders.backbones
from common import close, sound, write_classes
from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.core.storage.tensor_files import read_tensors, write_tensors
from foac.encoders.registry import encoder_settings, new_encoder
from foac.monitoring.classifier.features.encoder_set import find_encoders
from foac.research.embeddings.maps import encode
from projects import run_stage, run_with_listed_params, set_params, shrink, stages_of

PLUGIN = """
import torch
from torch import nn

from foac.encoders.base import Encoder, EncoderSettings

PEAKS = set()  # of the windows that the front end was given


class RawSettings(EncoderSettings):
    gain: float = 1.0


class Frames(nn.Module):
    def forward(self, windows):
        if not torch.compiler.is_exporting():
            PEAKS.update(windows.abs().amax(dim=1).tolist())
        return windows.unfold(1, 64, 64).mT


class Raw(Encoder[RawSettings]):
    Settings = RawSettings
    reads_features = False

    def __init__(self, settings, front_end, config=None):
        super().__init__(settings, front_end, config)
        torch.manual_seed(0)
        self.front, self.filters = Frames(), nn.Conv1d(64, 32, 1, bias=False)

    def layers(self, frames):
        return [self.filters(frames).abs()[:, :, None] * self.settings.gain * self.settings.gain]


ENCODER = Raw
"""
AS_METHOD = """
from foac.encoders.base import Encoder


class Plain(Encoder):
    reads_features = False

    def front(self, windows):
        return windows[:, None]

    def layers(self, samples):
        return [samples[:, None]]


ENCODER = Plain
"""
EXAMPLES = {kind: [0.1 * sound(kind, take) for take in range(2)] for kind in range(2)}


@pytest.fixture(scope="module")
def peaks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backbones")
    (folder / "raw.py").write_text(PLUGIN)
    (folder / "plain.py").write_text(AS_METHOD)
    foac.encoders.backbones.__path__.append(str(folder))
    yield importlib.import_module("foac.encoders.backbones.raw").PEAKS
    foac.encoders.backbones.__path__.remove(str(folder))
    for name in ("raw", "plain"):
        sys.modules.pop(f"foac.encoders.backbones.{name}", None)


@pytest.fixture(scope="module")
def made(peaks, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    data = [write_classes(folder / name, 8, 4) for name in ("one", "two")]
    foac.init(project := folder / "project", data, seconds=0.2, base_classes=4, ablation=False)
    changes = {
        "encoders.mine": {"backbone": "raw", "frozen": True},
        "blends.mix": {"parts": ["mine"], "width": 16, "weigh": False},
        "methods.protonet.encoder": "mine",
        "methods.best.encoder": "mix",
        "grid.encoders": ["mine"],
        "grid.methods": ["protonet", "best"],
        "grid.exports": ["protonet", "best"],
        "grid.transfer": ["one"],
    }
    shrink(project, "quick", changes)
    run_with_listed_params(project)
    return project


@pytest.fixture
def project(made, peaks, tmp_path):
    peaks.clear()
    return shutil.copytree(made, tmp_path / "copy", ignore=shutil.ignore_patterns("stages"))


def as_released(path, kind):
    """Rewrites an encoder's file or an export as the release stored it."""
    about, tensors = read_tensors(path, kind, 1)
    del (about if kind == "encoder" else about["parts"]["mine"])["unit_peak"]
    write_tensors(path, kind, 1, about, tensors)
    return path


@pytest.mark.parametrize(
    "words",
    [
        "embed one mine",
        "cross_embed one mine",
        "blend one best",
        "transfer one best",
        "ingredients one best",
        "meta_train one tuned",
    ],
)
def test_every_stage_gives_the_front_end_windows_that_peak_at_one(project, peaks, words):
    tuned = {"method": "tane", "encoder": "mine", "tune_encoder": True}
    set_params(project, {"methods.tuned": tuned})
    run_stage(project, *words.split())
    assert peaks - {0} == {1}  # silence measures the layers' sizes


def test_a_front_end_that_is_a_method_gets_the_same(peaks):
    encoder = new_encoder(encoder_settings({"backbone": "plain", "frozen": True}, "x"), FrontEnd())
    close(encode(encoder, np.array([[32_767, 0, -32_767]], np.int16), None).ravel(), [1, 0, -1])


@pytest.mark.parametrize("method", ["protonet", "best"])
def test_an_export_hears_a_recording_at_the_level_of_its_training(project, peaks, method):
    export = project / f"data/exports/one/{method}.safetensors"
    foac.enroll(EXAMPLES, sample_rate=16_000, encoder=export).save(project / "c.foac")
    classifier = foac.load(project / "c.foac")
    clips = np.stack([gain * sound(1, 9) for gain in (0.01, 1)]).astype(np.float32)
    quiet, loud = classifier.classify(list(clips), 16_000).score
    assert peaks - {0} == {1} and quiet == pytest.approx(loud, abs=1e-3)
    if method == "protonet":
        classifier.export(project / "c.onnx")
        (scores,) = InferenceSession(project / "c.onnx").run(["score"], {"waveform": clips})
        assert scores == pytest.approx([loud, loud], abs=1e-3)


def test_a_released_export_still_hears_the_recordings_own_level(project, peaks):
    export = project / "data/exports/one/protonet.safetensors"
    new = find_encoders(export).fingerprint
    classifier = foac.enroll(EXAMPLES, sample_rate=16_000, encoder=as_released(export, "export"))
    peaks.clear()
    classifier.classify(clip := 0.1 * sound(1, 9), 16_000)
    assert list(peaks) == pytest.approx([np.abs(clip).max()])
    assert find_encoders(export).fingerprint != new  # so they share no cached features


def test_a_released_encoder_still_embeds_as_it_did(project, peaks):
    set_params(project, {"encoders.mine.gain": 0.001})
    run_stage(project, "pretrain", "one", "mine")
    as_released(project / "data/encoders/one/mine/encoder.safetensors", "encoder")
    run_stage(project, "embed", "one", "mine")
    assert peaks == {32_767}


@pytest.mark.parametrize("words", ["embed one mine", "cross_embed one mine", "blend one best"])
@pytest.mark.parametrize(("gain", "cause"), [(1e4, "up to .* float16"), (1e30, "that are not fin")])
def test_values_that_are_not_finite_stop_the_stage(project, words, gain, cause):
    set_params(project, {"encoders.mine.gain": gain})
    run_stage(project, "fingerprint")
    run_stage(project, "pretrain", "one", "mine")
    with pytest.raises(FoacError, match=f"the encoder 'mine' gives values {cause}"):
        run_stage(project, *words.split())


@pytest.mark.parametrize("key", ["alpha", "temperature"])
@pytest.mark.parametrize(
    ("words", "folder"),
    [("embed one mine", "embeddings/one/mine"), ("blend one best", "blends/one/best/mix")],
)
def test_the_fit_of_eq_8_follows_its_params(project, made, key, words, folder):
    set_params(project, {f"pretrain.{key}": 5.0})
    run_stage(project, *words.split())
    old, new = (load_file(p / "data" / folder / "banks.safetensors") for p in (made, project))
    assert torch.equal(old["class_means"], new["class_means"])
    assert (old["augmented"] - new["augmented"]).abs().max() > 0.01
    stage = next(s for s in stages_of(made) if s.cmd.endswith(words.replace(" ", ".py ", 1)))
    assert "pretrain" in stage.params[0].params
