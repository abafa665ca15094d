"""The classifier file, and the ONNX model."""

import json
import shutil

import numpy as np
import pytest
from onnxruntime import InferenceSession

import foac
from common import ROOT, tiny_whisper, tone
from enrolling import noise, run, take
from foac.core.storage.tensor_files import read_tensors, write_tensors
from foac.methods.exports import write_export
from foac.monitoring.classifier.features.encoder_set import find_encoders

FIXTURES = ROOT / "tests" / "fixtures"
CLIPS = [tone(), tone(1_500), noise(1), np.zeros(16_000)]


def rewrite(path, target, change, version=None):
    about, tensors = read_tensors(path, "classifier", 3)
    stored = about.pop("format_version")
    change(about, tensors)
    write_tensors(target, "classifier", version or stored, about, tensors)
    return target


def test_a_version_1_export_still_enrols():
    examples = {"low": [take(440, 0), take(440, 4)], "high": [take(1_500, 0)]}
    export = FIXTURES / "version_1_export.safetensors"
    table = foac.enroll(examples, sample_rate=16_000, encoder=export).classify(CLIPS[:2], 16_000)
    assert list(table.nearest) == ["low", "high"]


def test_another_encoder_is_refused(tmp_path):
    folder = tiny_whisper(tmp_path / "encoder", seed=0)
    foac.enroll({"a": (tone(), 16_000)}, encoder=folder).save(file := tmp_path / "c")
    assert foac.load(file, encoder=folder).classify(tone(), 16_000).label[0] == "a"
    shutil.rmtree(folder)
    assert foac.load(file).classify(tone(), 16_000).label[0] == "a"
    tiny_whisper(folder, seed=1)
    done = run("classify", file, tmp_path, "--encoder", folder, status=1)
    assert "not the one that this classifier was enrolled with" in done.stderr
    assert "Enrol the examples again" in done.stderr


def test_changed_weights_on_the_hub_are_refused(tones, tmp_path):
    file = rewrite(tones, tmp_path / "c", lambda about, _: about["source"].update(fingerprint="0"))
    with pytest.raises(foac.FoacError, match="Enrol the examples again"):
        foac.load(file).classify(tone(), 16_000)


def test_a_file_with_its_encoder_needs_no_hub(tones, tmp_path, monkeypatch):
    expected = foac.load(tones).classify(CLIPS, 16_000)
    run("update", tones, "--with-encoder", "-o", tmp_path / "c")
    monkeypatch.delattr("foac.monitoring.classifier.features.encoders._fetch")
    assert foac.load(tmp_path / "c").classify(CLIPS, 16_000).equals(expected)
    assert "from huggingface.co" in run("info", tones).stdout


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "or is damaged"),
        (lambda path: path.write_text("words"), "is not a foac classifier file"),
        (lambda path: path.unlink(), "no such classifier file"),
        (lambda path: rewrite(path, path, lambda *_: None, version=4), "version 4.*Upgrade foac"),
        (lambda path: rewrite(path, path, lambda _, t: t.pop("head/basis")), "is damaged"),
        (lambda path: shutil.copy(FIXTURES / "version_1_export.safetensors", path), "export file"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, spoil, message):
    shutil.copy(FIXTURES / "version_1_own_encoder.foac", path := tmp_path / "c")
    spoil(path)
    with pytest.raises(foac.FoacError, match=message):
        foac.load(path)


@pytest.mark.slow
def test_onnx_gives_the_librarys_labels_and_scores(hub, tmp_path):
    examples = {"low": [take(440, n) for n in range(3)], "high": [take(1_500, n) for n in range(3)]}
    classifier = foac.enroll(examples, sample_rate=16_000, band=(200, 6_000))
    classifier.save(tmp_path / "c.foac")
    run("export", tmp_path / "c.foac")
    session = InferenceSession(tmp_path / "c.onnx")
    about = session.get_modelmeta().custom_metadata_map
    assert (about["sample_rate_hz"], about["window_samples"]) == ("16000", "16000")
    names, table = [*json.loads(about["classes"]), "unknown"], classifier.classify(CLIPS, 16_000)
    for count in (1, len(CLIPS)):
        waveform = np.stack(CLIPS[:count]).astype(np.float32)
        label, score = session.run(["label", "score"], {"waveform": waveform})
        assert [names[index] for index in label] == list(table.label[:count])
        assert score == pytest.approx(table.score[:count].to_numpy(), abs=1e-3)
    assert str(ROOT).encode() not in (tmp_path / "c.onnx").read_bytes()


def test_a_stored_export_opens_whole(tmp_path):
    encoders = find_encoders(fixture := FIXTURES / "version_1_export.safetensors")
    ((name, encoder),) = encoders.parts.items()
    write_export(tmp_path / "e", name, encoder, encoders.method)
    (about, tensors), (ours, written) = (
        read_tensors(p, "export", 1) for p in (fixture, tmp_path / "e")
    )
    assert ours == about
    np.testing.assert_equal(written, tensors)


@pytest.mark.parametrize("name", ["own_encoder", "hub_encoders", "trained_head"])
def test_a_file_with_no_checksum_is_refused_if_half_of_it_is_blank(tmp_path, name):
    data = (FIXTURES / f"version_1_{name}.foac").read_bytes()
    (tmp_path / "c").write_bytes(data[: len(data) // 2].ljust(len(data), b"\0"))
    assert "is damaged" in run("classify", tmp_path / "c", tmp_path, status=1).stderr


def test_one_changed_bit_is_refused(quick_file, tmp_path):
    data = quick_file.read_bytes()
    threshold = data.index(b"value", data.index(b"thresholds")) + 13
    for place in (threshold, len(data) // 2, len(data) - 1):
        (tmp_path / "c").write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
        with pytest.raises(foac.FoacError, match="c: is damaged"):
            foac.load(tmp_path / "c")
