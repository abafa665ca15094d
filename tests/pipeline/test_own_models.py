"""wav2vec2 by name and an ONNX file at 32 kHz, in the pipeline and in a classifier."""

import shutil

import pytest

import foac
from common import tone, write, write_classes
from enrolling import PITCHES, beep_examples, recording, run, table_of
from foac.core.storage.files import read_json
from foac.monitoring.classifier.features.encoder_set import find_encoders
from projects import run_stage, run_with_listed_params, shrink
from stand_ins import HIGH_PITCHES, RATE_HZ, high_examples, high_recording, tiny_onnx


@pytest.fixture(scope="module")
def wav2vec2():
    try:
        find_encoders("wav2vec2")
    except foac.FoacError as error:
        pytest.skip(f"huggingface.co can't be reached: {error}")


def run_pipeline(folder, data, encoder, changes):
    foac.init(project := folder / "project", [data], seconds=0.2, base_classes=4, ablation=False)
    grid = {
        "grid.encoders": [encoder],
        "grid.methods": ["protonet", "aifp", "best"],
        "grid.ablate.enabled": False,
        "grid.ablate.encoder_without_papn": encoder,
        "blends.blend": {"parts": [encoder], "width": 16},
    }
    readers = {f"methods.{method}.encoder": encoder for method in ("protonet", "aifp")}
    shrink(project, "quick", grid | readers | changes)
    run_with_listed_params(project)
    summary = read_json(project / "metrics/summary.json")[data.name]
    return project, {method: cells["few_shot"]["accuracy"] for method, cells in summary.items()}


@pytest.mark.slow
def test_wav2vec2_in_the_pipeline(wav2vec2, tmp_path):
    data = write_classes(tmp_path / "mine", 8, 4)
    project, accuracy = run_pipeline(tmp_path, data, "wav2vec2", {"encoders.wav2vec2.depth": 2})
    assert min(accuracy.values()) > 70
    shutil.rmtree(project)


@pytest.mark.slow
def test_wav2vec2_through_enroll_save_load_and_scan(wav2vec2, tmp_path):
    classifier = foac.enroll(beep_examples(takes=3), sample_rate=16_000, encoder="wav2vec2:depth=2")
    classifier.save(tmp_path / "c.foac")
    assert (tmp_path / "c.foac").stat().st_size < 20e6  # the hub keeps its weights
    audio = recording(8, [(1, PITCHES["low"]), (5, PITCHES["high"])])
    events = foac.load(tmp_path / "c.foac").scan(audio, 16_000)
    assert list(events.label) == ["low", "high"]
    assert list(events.start_s) == pytest.approx([1, 5], abs=0.1)


def test_an_onnx_model_hears_above_8_khz_in_the_pipeline_and_its_export(tmp_path):
    def clip(kind, take):
        return tone(8_500 + 900 * kind, 0.2, RATE_HZ) + 20 * high_recording(
            0.2, [], 9 * kind + take
        )

    for kind in range(8):
        for take in range(4):
            write(tmp_path / f"high/{kind}/{take}.wav", clip(kind, take), RATE_HZ)
    model = tiny_onnx(tmp_path / "model.onnx", ["tc"])
    changes = {
        "encoders.mine": {"backbone": "onnx", "model": str(model)},
        "features.sample_rate_hz": RATE_HZ,
        "grid.exports": ["best"],
    }
    project, accuracy = run_pipeline(tmp_path, tmp_path / "high", "mine", changes)
    assert min(accuracy.values()) > 90

    def fingerprints():
        run_stage(project, "fingerprint")
        names = ("encoders/mine.json", "blends/best.json")
        return {(project / "data/fingerprints" / name).read_text() for name in names}

    before, _ = fingerprints(), tiny_onnx(model, ["tc"], seed=1)
    assert not before & fingerprints()

    model.unlink()
    examples = {kind: [clip(kind, take) for take in range(2)] for kind in (1, 5)}
    export = project / "data/exports/high/best.safetensors"
    classifier = foac.enroll(examples, sample_rate=RATE_HZ, encoder=export)
    assert list(classifier.classify([clip(5, 7), clip(1, 7)], RATE_HZ).nearest) == ["5", "1"]
    with pytest.raises(foac.FoacError, match=r"model\.onnx: no such ONNX file"):
        run_stage(project, "fingerprint")


@pytest.mark.parametrize("beside", [False, True], ids=["alone", "beside_16_khz"])
def test_an_onnx_model_through_enroll_save_load_and_scan(tmp_path, small_encoder, beside):
    for name, clips in high_examples().items():
        for take, clip in enumerate(clips):
            write(tmp_path / f"examples/{name}/{take}.wav", clip, RATE_HZ)
    model, file = tiny_onnx(tmp_path / "model.onnx", ["tc"]), tmp_path / "c.foac"
    encoder = f"{small_encoder},{model}" if beside else model
    run("enroll", tmp_path / "examples", "-o", file, "--encoder", encoder)
    model.unlink()
    assert "16000 Hz" in run("info", file).stdout and "slowed" not in run("info", file).stdout
    audio = high_recording(
        9, [(1, HIGH_PITCHES["fourteen"]), (4, 12_000), (7, HIGH_PITCHES["ten"])]
    )
    events = table_of(run("scan", file, write(tmp_path / "night.wav", audio, RATE_HZ)))
    assert list(events.label) == ["fourteen", "ten"]
    assert list(events.start_s) == pytest.approx([1, 7], abs=0.1)
    assert "ONNX model already" in run("export", file, status=1).stderr
