"""The `onnx` backbone, on small graphs of many shapes."""

import shutil

import numpy as np
import onnx
import pytest
import torch
from onnxruntime import InferenceSession

from common import close, tone
from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.inputs import resample
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import load_encoder, save_encoder
from foac.monitoring.classifier.features.encoder_set import find_encoders
from stand_ins import RATE_HZ, STEP, tiny_onnx

EXTERNAL = {"save_as_external_data": True, "location": "weights.bin"}


def noises(samples, count=3):
    values = np.random.default_rng(1).uniform(-1, 1, (count, samples)).astype(np.float32)
    values[:, ::STEP] = 1
    return values


def settings_of(path, **keys):
    return encoder_settings({"backbone": "onnx", "model": str(path)} | keys, "x")


def maps_of(path, windows, **keys):
    encoder = new_encoder(settings_of(path, **keys), None)
    return encoder(encoder.front(torch.from_numpy(windows)))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Windows to what the graph itself gives for them, as (windows, 8, 4, steps)."""
    session = InferenceSession(tiny_onnx(tmp_path_factory.mktemp("onnx") / "m.onnx", ["cft"]))
    return lambda windows: torch.from_numpy(session.run(None, {"inputs": windows})[0])


@pytest.mark.parametrize("samples", ["samples", 40 * STEP, 6 * STEP])
@pytest.mark.parametrize("output", ["embedding", "ct", "tc", "cft", "spatial_embedding"])
def test_outputs_of_each_rank_and_order_become_layers(tmp_path, grid, output, samples):
    windows = noises(5 * STEP if samples == "samples" else samples)
    expected = grid(windows)
    if output == "embedding":
        expected = expected.mean(dim=(2, 3), keepdim=True)
    elif len(output) == 2:
        expected = expected.flatten(1, 2)[:, :, None]
    maps = maps_of(tiny_onnx(tmp_path / "m.onnx", [output], ("batch", samples)), windows)
    assert maps.shape == expected.shape
    close(maps, expected)


def test_stated_axes_hold(tmp_path, grid):
    path, windows = tiny_onnx(tmp_path / "m.onnx", ["cft"]), noises(5 * STEP)
    close(maps_of(path, windows, axes="fct"), grid(windows).transpose(1, 2))


@pytest.mark.parametrize("shape", [(1, "n"), (2, "n"), ("batch", 1, "n"), (1, 1, 5 * STEP), ("n",)])
def test_inputs_of_each_shape_are_fed(tmp_path, grid, shape):
    path = tiny_onnx(tmp_path / "m.onnx", ["unbatched" if len(shape) == 1 else "tc"], shape)
    close(maps_of(path, windows := noises(5 * STEP)), grid(windows).flatten(1, 2)[:, :, None])


@pytest.mark.parametrize(
    ("shape", "keys"), [(("batch", 8 * STEP), {}), (("batch", "n"), {"window_samples": 8 * STEP})]
)
def test_a_short_window_is_padded_and_a_long_one_is_cut_into_equal_pieces(
    tmp_path, grid, shape, keys
):
    path = tiny_onnx(tmp_path / "m.onnx", ["cft", "embedding"], shape)
    short, long = noises(3 * STEP), noises(18 * STEP)
    close(maps_of(path, short, outputs="cft", **keys), grid(short))
    pieces = [grid(piece) for piece in np.split(long, 3, axis=1)]
    close(maps_of(path, long, outputs="cft", **keys), torch.cat(pieces, dim=-1))
    assert maps_of(path, noises(18 * STEP + 1), **keys).shape == (3, 8, 1, 3)


def test_a_large_batch_is_run_in_parts(tmp_path, grid):
    windows = noises(100 * STEP, count=23)
    close(maps_of(tiny_onnx(tmp_path / "m.onnx", ["cft"]), windows), grid(windows))


def test_each_window_is_scaled_to_the_peak(tmp_path, grid):
    path, windows = tiny_onnx(tmp_path / "m.onnx", ["cft"]), noises(2 * STEP)
    close(maps_of(path, 32_767 * windows, peak=0.25), grid(0.25 * windows))


@pytest.mark.parametrize("saving", [{}, EXTERNAL], ids=["whole", "external"])
def test_a_stored_encoder_needs_none_of_the_models_files(tmp_path, grid, saving):
    path, windows = tiny_onnx(tmp_path / "model/m.onnx", ["cft"], **saving), noises(2 * STEP)
    save_encoder(new_encoder(settings_of(path), None), tmp_path / "file")
    shutil.rmtree(path.parent)
    encoder = load_encoder(tmp_path / "file")
    close(encoder(encoder.front(torch.from_numpy(windows))), grid(windows))
    assert encoder.width() == 8


def test_clips_at_a_lower_rate_are_resampled_with_a_warning(tmp_path, capsys):
    def clip(rate_hz):
        return (tone(3_000, 1, rate_hz) * np.hanning(rate_hz))[None].astype(np.float32)

    path = tiny_onnx(tmp_path / "m.onnx", ["cft"])
    expected = maps_of(path, clip(RATE_HZ))
    assert capsys.readouterr().err == ""
    save_encoder(new_encoder(settings_of(path), FrontEnd()), tmp_path / "file")
    assert "set features.sample_rate_hz to 32000" in capsys.readouterr().err
    encoder = load_encoder(tmp_path / "file")
    close(encoder(encoder.front(torch.from_numpy(clip(16_000)))), expected, 0.01)


def test_what_lies_above_the_lower_rates_band_does_not_fold_back():
    clips = np.stack([tone(hz, 1, RATE_HZ) * np.hanning(RATE_HZ) for hz in (7_000, 8_500)])
    kept, cut = resample(torch.from_numpy(clips).float(), RATE_HZ, 16_000).abs().amax(dim=1)
    assert kept == pytest.approx(0.5, abs=0.01) and cut < 0.5e-3


def test_the_fingerprint_covers_the_graph_and_how_it_is_read(tmp_path):
    path = tiny_onnx(tmp_path / "m.onnx", ["embedding", "logits"])
    model = onnx.load(path)
    model.graph.node[2].op_type = "Relu"  # no weight changes
    onnx.save(model, other := tmp_path / "other.onnx")
    keys = ["", ":outputs=logits", ":sample_rate_hz=48000", ":peak=0.5", ":window_samples=8000"]
    words = [other, *(f"{path}{key}" for key in keys)]
    assert len({find_encoders(word).fingerprint for word in words}) == len(words)
    copy = shutil.copy(path, tmp_path / "a, copy.ONNX")
    assert find_encoders(f"{copy}:peak=1").fingerprint == find_encoders(path).fingerprint


def test_the_digest_follows_external_data(tmp_path):
    one, two = (tiny_onnx(tmp_path / f"{n}/m.onnx", seed=n, **EXTERNAL) for n in (1, 2))
    assert one.read_bytes() == two.read_bytes()
    assert settings_of(one).local_digest() != settings_of(two).local_digest()
    assert settings_of("someone/birds", file="m.onnx").local_digest() is None


@pytest.mark.parametrize(
    ("made", "keys", "message"),
    [
        ({"metadata": {}}, {}, r"does not say what sample rate.*m.onnx:sample_rate_hz=32000"),
        ({"metadata": {"sample_rate": "32k"}}, {}, "sample_rate, '32k', is no rate in Hz"),
        ({"outputs": ["ct", "logits"]}, {}, r"which of ct, logits.*m.onnx:outputs=NAME"),
        ({}, {"outputs": "embeding"}, "no output 'embeding'. Did you mean 'embedding'"),
        ({}, {"input": "input"}, "no input 'input'. Did you mean 'inputs'"),
        ({"shape": ("batch", 80, "frames")}, {}, "reads no waveform"),
        ({"shape": ("batch", 8_000)}, {"window_samples": 9}, "fails on windows of 9 samples"),
        ({"shape": (1, "n"), "outputs": ["unbatched"]}, {}, "first axis of 'unbatched' is not"),
        ({}, {"axes": "tc"}, "no output that is read has 2 axes"),
        ({}, {"axes": "tt"}, "x: axes should name"),
        ({}, {"frozen": False}, "x.frozen: should be True"),
        ({}, {"model": "someone/birds"}, "add the key `file`"),
        ({}, {"model": "gone.onnx"}, "gone.onnx: no such ONNX file"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused(tmp_path, capfd, made, keys, message):
    with pytest.raises(FoacError, match=message):
        new_encoder(settings_of(tiny_onnx(tmp_path / "m.onnx", **made), **keys), None)
    assert capfd.readouterr().err == ""


def with_an_unknown_operation(path):
    model = onnx.load(path)
    model.graph.node[2].op_type = "Unheard"
    onnx.save(model, path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("words"), "is not an ONNX model"),
        (lambda path: path.write_bytes(b""), "is not an ONNX model"),
        (lambda path: path.with_name("weights.bin").unlink(), "external data can't be read"),
        (lambda path: path.with_name("weights.bin").write_text("x"), "(external data|can't load)"),
        (with_an_unknown_operation, "onnxruntime can't load it.*Unheard"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, spoil, message):
    spoil(path := tiny_onnx(tmp_path / "m.onnx", **EXTERNAL))
    with pytest.raises(FoacError, match=f"m.onnx: .*{message}"):
        find_encoders(path)
