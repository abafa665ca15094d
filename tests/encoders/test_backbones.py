"""Encoders by name, their files, and the statistics of their layers."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import timm
import torch

from common import ROOT, close, sound, tiny_whisper
from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.backbones.timm import TimmSettings
from foac.encoders.pooling import statistics
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import load_encoder, save_encoder
from foac.research.embeddings.maps import encode
from guides import blocks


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
    (tmp_path / "foac/encoders/backbones/small.py").write_text(
        blocks("reference/encoders", "python")[0]
    )
    program = """
import torch
from foac.research.pretraining.loop import FrontEnd, Pretraining, PretrainSettings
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


def resnet18():
    return new_encoder(TimmSettings(), FrontEnd(), "scratch")


def test_the_encoder_is_a_resnet18_and_survives_its_file(tmp_path):
    encoder, clips = resnet18(), torch.randn(2, 80, 101)
    plain = timm.create_model("resnet18", in_chans=1, num_classes=0).eval()
    plain.load_state_dict(encoder.network.state_dict())
    assert encoder(clips).shape == (2, 512, 3, 4)
    close(encoder(clips), plain.forward_features(encoder.band_norm(clips)[:, None]).detach())
    save_encoder(encoder, tmp_path / "e")
    assert torch.equal(load_encoder(tmp_path / "e")(clips), encoder(clips))


def test_fewer_time_steps_leave_the_embedding_as_it_is():
    encoder, clips = resnet18(), np.random.default_rng(0).normal(size=(2, 80, 201))
    whole, short = encode(encoder, clips, None), encode(encoder, clips, 4)
    assert (whole.shape[1], short.shape[1]) == (21, 12)
    close(short.mean(1), whole.mean(1))


@pytest.mark.parametrize("frames", [8, 16, 17])
def test_gradients_of_very_short_clips_are_sound(frames):
    encoder = resnet18()
    encode(encoder, np.random.default_rng(0).normal(size=(8, 80, frames)), None).sum().backward()
    # With one column of input, a kernel's outer columns meet only padding.
    outer = encoder.network.layer4[0].conv1.weight.grad[..., 0]
    assert not outer.any()


@pytest.mark.parametrize(
    "model, bands, frames",
    [("resnet18", 40, 21), ("resnet18", 80, 32), ("convnext_atto", 80, 50)],
)
@torch.no_grad()
def test_a_map_one_step_long_is_sound_in_bf16(tmp_path, model, bands, frames):
    made = new_encoder(TimmSettings(model=model), FrontEnd(bands=bands), "scratch")
    save_encoder(made, tmp_path / "file")
    clips = torch.randn(4, bands, frames, generator=torch.Generator().manual_seed(0))
    for encoder in (made.cpu(), load_encoder(tmp_path / "file").cpu()):
        exact, kinds = encoder(clips), {}
        for layer in encoder.modules():
            if isinstance(layer, torch.nn.Conv2d) and layer.stride == (2, 2):
                layer.register_forward_hook(
                    lambda _, __, y, k=kinds: k.update({y.shape[-1]: y.dtype})
                )
        with torch.autocast("cpu", torch.bfloat16):
            assert (encoder(clips) - exact).norm() < 0.05 * exact.norm()
        assert kinds.pop(1) == torch.float32  # only some processors get bf16 wrong here
        assert set(kinds.values()) == {torch.bfloat16}
