"""`foac classify` on files as people really have them."""

import os
import subprocess
import sys
import unicodedata

import numpy as np
import pytest
import torch

import foac
from common import tone, write, write_m4a
from enrolling import noise, run, table_of, tone_folders


def labels(file, *audio, status=0):
    done = run("classify", file, *audio, status=status)
    return list(table_of(done).label), done.stderr


def test_the_columns_and_an_impostor(tones, tmp_path):
    clips = [write(tmp_path / f"{i}.wav", s) for i, s in enumerate([tone(), tone(1500), noise(1)])]
    table = table_of(run("classify", tones, *clips))
    assert list(table) == ["file", "label", "nearest", "score"]
    assert list(table.label) == ["low", "high", "unknown"]
    assert list(table.file) == [str(clip) for clip in clips]


def test_every_encoding_and_rate_gets_the_tones_label(tones, tmp_path):
    for container, subtype in [
        ("WAV", "PCM_24"),
        ("WAVEX", "PCM_24"),
        ("WAV", "FLOAT"),
        ("RF64", "PCM_16"),
        ("MP3", None),
    ]:
        write(tmp_path / f"{container}{subtype}.wav", format=container, subtype=subtype)
    for rate in (8_000, 16_000):
        for subtype in ("PCM_U8", "ULAW"):
            write(tmp_path / f"{rate}{subtype}.wav", tone(rate=rate), rate, subtype=subtype)
    for rate in (44_100, 48_000):
        write(tmp_path / f"{rate}.wav", tone(rate=rate), rate)
    write_m4a(tmp_path / "phone.m4a")
    table = table_of(done := run("classify", tones, tmp_path))
    assert list(table.nearest) == ["low"] * 12
    assert set(table.label[~table.file.str.contains("U8|ULAW")]) == {"low"}
    assert "empty above 4000 Hz" in done.stderr


def test_stereo_that_cancels_or_is_half_dead(tones, tmp_path):
    integers = (tone() * 32_767).astype(np.int16)
    write(tmp_path / "anti.wav", np.stack([integers, -integers], axis=1))
    write(tmp_path / "half.wav", np.stack([0 * integers, integers], axis=1))
    found, messages = labels(tones, tmp_path)
    assert found == ["low", "low"]
    assert "anti.wav: its channels cancel" in messages


@pytest.mark.parametrize("command", ["classify", "scan"])
def test_unfinished_and_cut_off_files_are_heard_with_a_warning(tones, tmp_path, command):
    whole = write(tmp_path / "dead.wav").read_bytes()
    (tmp_path / "dead.wav").write_bytes(whole[:40] + bytes(4) + whole[44:])
    (tmp_path / "cut.wav").write_bytes(whole[:16_044])
    done = run(command, tones, tmp_path)
    assert str(tmp_path / "dead.wav") in set(table_of(done).query("label == 'low'").file)
    assert "dead.wav: its header was never finished" in done.stderr
    assert "cut.wav: cut off" in done.stderr


@pytest.mark.parametrize("command", ["classify", "scan"])
def test_bad_files_are_refused_and_their_neighbours_finish(tones, tmp_path, command):
    for number in (0, 2, 4, 6, 8, 9):
        whole = write(tmp_path / f"{number}.wav").read_bytes()
    for number, content in {1: b"", 3: whole[:20], 5: b"words\n" * 99}.items():
        (tmp_path / f"{number}.wav").write_bytes(content)
    write(tmp_path / "7.wav", np.zeros(0))
    write(
        tmp_path / "8nan.wav", np.where(np.arange(16_000) == 100, np.nan, tone()), subtype="FLOAT"
    )
    done = run(command, tones, tmp_path, tmp_path / "missing.wav", status=1)
    assert list(table_of(done).label) == ["low"] * 6
    for name in ("1", "3", "5", "7", "8nan", "missing"):
        assert done.stderr.count(f"{name}.wav: ") == 1


@pytest.mark.parametrize("command", ["classify", "scan"])
def test_any_letter_case_is_found_and_litter_is_not(tones, tmp_path, command):
    for name in ("20240501_053000.WAV", "b.Wav", "__MACOSX/c.wav"):
        write(tmp_path / name)
    for name in ("._b.Wav", ".DS_Store"):
        (tmp_path / name).write_bytes(bytes.fromhex("0005160700020000").ljust(4096, b"\0"))
    files = table_of(run(command, tones, tmp_path)).file
    assert [os.path.basename(file) for file in files] == ["20240501_053000.WAV", "b.Wav"]  # noqa: PTH119


def test_ultrasound_gets_a_warning(tones, tmp_path):
    _, messages = labels(tones, write(tmp_path / "bat.wav", tone(45_000, rate=384_000), 384_000))
    assert "above the model's band (0 to 8000 Hz). Enrol with a time expansion" in messages


def test_short_clips_are_padded_or_refused(tones, tmp_path):
    for count in (1, 100, 3_200):
        write(tmp_path / f"{count}.wav", tone()[:count])
    done = run("classify", tones, tmp_path, status=1)
    assert list(table_of(done).nearest) == ["low"] * 2
    assert done.stderr.count("less than 1 ms") == 1
    assert "3200.wav: much shorter than the window of 1 s, so followed by zeros" in done.stderr


def test_silence_is_unknown_whatever_the_threshold(tones):
    gap = np.r_[tone(), np.zeros(80_000), tone()]
    table = foac.load(tones).calibrate(thresholds=-9).classify([np.zeros(32_000), gap], 16_000)
    assert list(table.label) == ["unknown", "low"]
    assert np.isfinite(table.score).all()


@pytest.mark.slow
def test_names_survive_in_any_locale(small_encoder, tmp_path):
    names = {"Mönchsgrasmücke": 440, "犬": 1_500, "door, front": 3_000}
    examples = tone_folders(tmp_path / "my 声音" / "examples", names, takes=2)
    write(examples / unicodedata.normalize("NFD", "Mönchsgrasmücke") / "other.wav")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    file, out = examples.parent / "声.foac", examples.parent / "出"

    def foac_says(*words):
        program = [sys.executable, "-c", "from foac.cli.main import app; app()", *words]
        return subprocess.check_output(program, env=os.environ | locale).decode()

    foac_says("enroll", examples, "-o", file, "--encoder", small_encoder)
    assert foac.load(file).classes == sorted(names)
    assert f"{examples}/犬/0.wav,犬,犬," in foac_says("classify", file, examples)
    options = ["-o", out, "--raven", "--clips", "--timeline"]
    assert ',"door, front",' in foac_says(
        "scan", file, examples / "犬/0.wav", examples / "door, front/1.wav", *options
    )
    assert "\t犬\t" in (out / "0.foac.selections.txt").read_text("utf-8")
    assert (out / "0.foac.clips" / "犬").is_dir()


def test_a_score_does_not_depend_on_the_other_clips(tones):
    classifier, crowd = foac.load(tones), [noise(10), *(noise(0.3, seed) for seed in range(50))]
    alone = classifier.classify(tone(), 16_000).score[0]
    assert classifier.classify([tone(), *crowd], 16_000).score.iloc[0] == alone
    assert classifier.classify([*crowd[:3], tone()], 16_000).score.iloc[-1] == alone


def test_files_arrays_and_the_command_agree(tones, tmp_path):
    integers = (tone(rate=44_100) * 32_767).astype(np.int16)
    file = write(tmp_path / "a.wav", integers, 44_100)
    stereo = torch.from_numpy(np.stack([integers / 32_768] * 2))
    scores = foac.load(tones).classify([file, (integers, 44_100), (stereo, 44_100)]).score
    expected = table_of(run("classify", tones, file)).score[0]
    assert list(scores) == pytest.approx([expected] * 3, abs=1e-5)


@pytest.mark.parametrize(
    ("audio", "message"),
    [
        (tone(), "array 1: has no sample rate"),
        ((tone(), 10), "10 Hz, is outside 1000 to 2000000 Hz"),
        ((np.zeros((2, 2, 2)), 16_000), "one axis or two"),
        ([0.1, 0.2], "array 1: is a float"),
        ("nowhere.wav", "nowhere.wav: can't be opened"),
    ],
)
def test_the_api_raises_when_nothing_can_be_used(tones, audio, message):
    with pytest.raises(foac.FoacError, match=message):
        foac.load(tones).classify(audio)


def test_help_loads_no_torch():
    program = (
        "import sys; from foac.cli.main import app\n"
        "for words in ([], ['scan'], ['enroll']): app([*words, '--help'], standalone_mode=False)\n"
        "print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).endswith(b"False\n")
