"""The `transformers` backbone, on small models with random weights."""

import json
import shutil

import numpy as np
import pytest
import torch
import transformers
from safetensors.torch import load_file, save_file

from common import close, sound, tiny_whisper, tone
from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import describe, load_encoder, save_encoder
from foac.monitoring.classifier.features.encoder_set import find_encoders
from stand_ins import TRANSFORMER_KINDS, tiny_transformer

AST = "audio-spectrogram-transformer"
CLIPS = np.stack([clip / np.abs(clip).max() for clip in (sound(1, 0, 1), sound(5, 1, 1))])


def encoder_of(folder, front_end=None, **keys):
    entry = {"backbone": "transformers", "model": str(folder)} | keys
    return new_encoder(encoder_settings(entry, "x"), front_end)


def layers_of(encoder, clips=CLIPS):
    with torch.no_grad():
        return encoder.layers(encoder.front(torch.from_numpy(clips).float()))


def change_config(folder, **changes):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize("kind", TRANSFORMER_KINDS)
def test_the_layers_are_the_hidden_states_and_survive_the_encoders_file(tmp_path, kind):
    folder = tiny_transformer(tmp_path / "model", kind=kind)
    inputs = transformers.AutoFeatureExtractor.from_pretrained(folder)(
        list(CLIPS), sampling_rate=16_000, return_tensors="pt"
    )
    theirs = transformers.AutoModel.from_pretrained(folder)
    theirs = theirs.encoder if kind == "speech_to_text" else theirs
    expected = [s.detach() for s in theirs(**inputs, output_hidden_states=True).hidden_states]
    save_encoder(encoder := encoder_of(folder), tmp_path / "file")
    assert str(tmp_path) not in json.dumps(describe(encoder)["config"])
    shutil.rmtree(folder)
    layers = layers_of(load_encoder(tmp_path / "file"), 32_767 * CLIPS)
    assert len(layers) == 3
    for layer, state in zip(layers, expected, strict=True):
        if kind == AST:  # 3 bands of 19 steps, of which 10 start within the clip
            state = state[:, 2:].unflatten(1, (3, 19))[:, :, :10].flatten(1, 2)
        close(layer.flatten(2).mT, state, 1e-3)


def test_asts_steps_follow_time_and_a_longer_window_is_refused(tmp_path):
    encoder = encoder_of(tiny_transformer(tmp_path, kind=AST))
    changed = np.r_[CLIPS[0, :12_000], 0.5 * CLIPS[1, 12_000:]]
    patches = layers_of(encoder, np.stack([CLIPS[0], changed]))[0]
    moved = (patches[0] - patches[1]).abs().amax(dim=(0, 1)) > 1e-3
    assert moved.tolist() == [False] * 6 + [True] * 4
    with pytest.raises(FoacError, match="windows of at most 2 s"):
        layers_of(encoder, np.tile(CLIPS, 3))


def test_depth_keeps_the_first_layers(tmp_path):
    whole = layers_of(encoder_of(tiny_transformer(tmp_path)))
    torch.testing.assert_close(layers_of(encoder_of(tmp_path, depth=1)), whole[:2])
    torch.testing.assert_close(layers_of(encoder_of(tmp_path, depth=9)), whole)


def test_a_file_with_no_mask_embedding_loads_quietly_and_alike_each_time(tmp_path, capfd, caplog):
    weights = load_file(path := tiny_transformer(tmp_path) / "model.safetensors")
    weights["lm_head.weight"] = weights.pop("masked_spec_embed")
    save_file(weights, path)
    capfd.readouterr()
    transformers.logging.add_handler(caplog.handler)
    try:
        assert find_encoders(tmp_path).fingerprint == find_encoders(tmp_path).fingerprint
    finally:
        transformers.logging.get_logger().removeHandler(caplog.handler)
    assert capfd.readouterr() == ("", "") and not caplog.records


def test_the_fingerprint_and_the_digest_follow_the_feature_extractor(tmp_path):
    def marks():
        encoders = find_encoders(tmp_path)
        return {encoders.fingerprint, encoders.parts["part1"].settings.local_digest()}

    tiny_transformer(tmp_path)
    before = marks()
    transformers.Wav2Vec2FeatureExtractor(do_normalize=False).save_pretrained(tmp_path)
    assert not before & marks()


@pytest.mark.parametrize("make", [tiny_transformer, tiny_whisper])
def test_clips_at_another_rate_are_resampled(tmp_path, make, capsys):
    def clip(rate_hz):
        return (tone(500, 1, rate_hz) * np.hanning(rate_hz))[None]

    entry = {"backbone": "whisper"} if make is tiny_whisper else {}
    expected = layers_of(encoder_of(make(tmp_path), **entry), clip(16_000))[-1]
    encoder = encoder_of(tmp_path, FrontEnd(sample_rate_hz=44_100), **entry)
    close(layers_of(encoder, clip(44_100))[-1], expected, 0.02)
    assert "warning" not in capsys.readouterr().err


def test_a_model_takes_a_classifiers_windows_at_its_own_rate(tmp_path):
    assert find_encoders(tiny_transformer(tmp_path, rate_hz=24_000)).rate_hz == 24_000


def only_a_pickle(folder):
    torch.save(load_file(folder / "model.safetensors"), folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()


def with_its_own_code(folder):
    (folder / "own.py").write_text("raise SystemExit('it ran')")
    change_config(folder, model_type="own", auto_map={"AutoConfig": "own.Config"})


def a_codec(folder):
    sizes = {"num_filters": 2, "hidden_size": 4, "codebook_size": 4, "num_lstm_layers": 1}
    transformers.EncodecModel(transformers.EncodecConfig(**sizes)).save_pretrained(folder)
    transformers.EncodecFeatureExtractor().save_pretrained(folder)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: change_config(folder, model_type="bert"), "not an audio model.*'bert'"),
        (lambda folder: change_config(folder, model_type="vit"), "not an audio model.*'vit'"),
        (lambda folder: change_config(folder, num_hidden_layers=3), "lacks 16 of the weights"),
        (lambda folder: (folder / "preprocessor_config.json").unlink(), "preprocessor_config"),
        (tiny_whisper, "is a Whisper model. Set `backbone: whisper`"),
        (only_a_pickle, "can't be loaded.*model.safetensors"),
        (with_its_own_code, "runs no code that comes with a model"),
        (a_codec, "is not a model from audio alone to hidden states"),
    ],
)
def test_a_model_that_cant_be_run_is_refused(tmp_path, spoil, message):
    spoil(tiny_transformer(tmp_path))
    with pytest.raises(FoacError, match=message) as caught:
        encoder_of(tmp_path)
    assert str(tmp_path) in str(caught.value)
