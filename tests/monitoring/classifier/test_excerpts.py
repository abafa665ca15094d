"""The audio that a classifier keeps, and its place in the classifier file."""

import shutil

import numpy as np
import pytest

import foac
from common import tone, write
from enrolling import noise, take
from foac.audio.input_log import InputLog
from foac.core.storage.files import file_digest
from foac.core.storage.tensor_files import read_tensors, write_tensors
from foac.monitoring.classifier.enrolment.examples import Examples
from foac.monitoring.classifier.enrolment.steps import extend_support
from foac.monitoring.classifier.excerpts import background, stretches
from foac.monitoring.classifier.excerpts.excerpt import Box
from recorders import guano, write_wav

RAVEN = "Begin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tSpecies"
TONES = {"low": [take(440, n) for n in range(3)], "high": [take(1_500, n) for n in range(3)]}


@pytest.fixture
def enroll(small_encoder):
    return lambda examples, **options: foac.enroll(
        examples, **{"encoder": small_encoder, "sample_rate": 16_000} | options
    )


@pytest.fixture
def night(tmp_path):
    """200 s at 8 kHz."""
    return write(tmp_path / "night.wav", noise(100, level=0.1), 8_000)


def label(recording, *rows, header="start_s,end_s,label"):
    recording.with_suffix(".csv").write_text("\n".join([header, *rows]))
    return recording


def kept(classifier):
    return classifier._model.support.excerpts


def layout(classifier):
    """Each excerpt's start and end, and its boxes on its recording's times."""
    return [
        (
            e.offset_s,
            e.offset_s + e.frames() / e.rate_hz,
            [(b.label, e.offset_s + b.start_s, e.offset_s + b.end_s) for b in e.boxes],
        )
        for e in kept(classifier)
    ]


def test_accepted_clips_are_kept_once_at_their_own_rate_with_no_offset(enroll):
    clip, long = tone(440, 1, 44_100), np.r_[noise(20), tone(900), noise(20)]
    stereo = (np.stack([clip, clip], axis=1) / 2 + 0.2, 44_100)
    short, cut = kept(enroll({"a": [stereo, stereo, np.zeros(16_000)], "b": long}))
    assert (short.label, short.rate_hz, short.boxes) == ("a", 44_100, ())
    assert short.samples() == pytest.approx(2 * clip, abs=0.02)
    assert (cut.label, cut.frames(), cut.offset_s) == ("b", 160_000, pytest.approx(15.5, abs=0.3))


def test_a_stretch_has_its_context_and_the_sounds_that_nobody_named(enroll, night):
    rows = ["40,41,a,", "50,50,a,", "42,43,Unknown,", "44,45,,", "46,47,a,unsure", "48,49,a,wrong"]
    rows += ["52,53,nocall,", "54,55,b,", "56,57,b,unsure", "100,101,?,", "180,181,a,"]
    classifier = enroll(label(night, *rows, header="start_s,end_s,label,verdict"), classes="a")
    unknown = [(None, 42, 43), (None, 44, 45), (None, 46, 47)]
    assert layout(classifier) == [
        (10, 80, [("a", 40, 41), *unknown, ("a", 50, 50)]),
        (150, 200, [("a", 180, 181)]),
    ]
    first = kept(classifier)[0]
    assert (first.content, first.label, first.is_complete) == (file_digest(night), None, True)
    assert np.corrcoef(first.samples(), noise(100)[80_000:640_000])[0, 1] > 0.999


def test_an_unknown_row_needs_no_recording(enroll, night):
    label(night, "night.wav,1,2,a", "lost.wav,1,2,?", header="file,start_s,end_s,label")
    assert layout(enroll(night.parent)) == [(0, 32, [("a", 1, 2)])]


def test_a_whole_file_is_a_clip_or_else_unknown_throughout(enroll, night):
    label(
        night,
        "night.wav,1,2,a",
        "night.wav,,,?",
        "night.wav,,,b",
        header="file,start_s,end_s,label",
    )
    classifier = enroll(night.parent)
    assert [(e.label, e.frames()) for e in kept(classifier)] == [("b", 80_000), (None, 256_000)]
    assert layout(classifier)[1] == (0, 32, [(None, 0, 32), ("a", 1, 2)])


def test_more_labels_join_the_old_ones_and_none_is_added_twice(enroll, night, tmp_path):
    classifier = enroll(label(night, "40,41,a", "42,43,?", "180,181,c"), background=noise(2))
    before = classifier._model
    assert classifier.add(night)._model is before
    classifier.add(label(shutil.copy(night, tmp_path / "moved.wav"), "42,43,b", "90,91,a"))
    assert sorted(layout(classifier)) == [
        (0, 2, []),
        (10, 121, [("a", 40, 41), ("b", 42, 43), ("a", 90, 91)]),
        (150, 200, [("c", 180, 181)]),
    ]
    assert layout(classifier.remove("a", "c")) == [(0, 2, []), (10, 121, [("b", 42, 43)])]


def test_clips_are_added_once_and_removed_with_their_class(enroll):
    classifier = enroll({"low": TONES["low"]}).add(TONES, sample_rate=16_000)
    assert [e.label for e in kept(classifier)] == ["low"] * 3 + ["high"] * 3
    assert [e.label for e in kept(classifier.remove("low"))] == ["high"] * 3


def test_a_sample_of_labels_makes_a_stretch_incomplete(enroll, night):
    support = enroll(label(night, "40,41,a"))._model.support
    support = extend_support(support, Examples(label(night, "50,51,a"), sampled=True), InputLog())
    assert [e.is_complete for e in support.excerpts] == [False]
    support = extend_support(support, Examples(label(night, "40,41,a", "50,51,a")), InputLog())
    assert [e.is_complete for e in support.excerpts] == [True]


def test_of_a_long_selection_the_middle_has_the_label(enroll, night):
    boxes = [(None, 40, 70), ("a", 70, 130), (None, 130, 160)]
    assert layout(enroll(label(night, "20,180,a"))) == [(40, 160, boxes)]


@pytest.mark.parametrize(("most_s", "contexts_s"), [(45, [10, 10]), (1, [1, 2])])
def test_the_context_shrinks_to_the_limit(enroll, night, monkeypatch, most_s, contexts_s):
    monkeypatch.setattr(stretches, "MAX_SAMPLES", most_s * 8_000)
    found = kept(enroll(label(night, "40,41,a", "140,142,a")))
    assert [e.boxes[0].start_s for e in found] == pytest.approx(contexts_s, rel=0.06)


def test_each_channel_has_a_stretch(enroll, tmp_path):
    path = write(tmp_path / "a.wav", np.stack([tone(440, 4), tone(900, 4)], axis=1))
    classifier = enroll(label(path, "0,1,a,1", "2,3,b,2", header="start_s,end_s,label,channel"))
    assert [boxes for *_, boxes in layout(classifier)] == [
        [("a", 0, 1), (None, 2, 3)],
        [(None, 0, 1), ("b", 2, 3)],
    ]
    assert [np.abs(np.fft.rfft(e.samples())).argmax() / 4 for e in kept(classifier)] == [440, 900]


def test_a_time_expanded_file_is_kept_at_its_real_speed(enroll, tmp_path):
    tags = guano(Samplerate=384_000, TE=10)
    write_wav(tmp_path / "a.wav", tone(4_500, 5, 38_400), 38_400, after=tags)
    (tmp_path / "a.txt").write_text(f"{RAVEN}\n2\t3\t4400\t4600\tbat\n4\t4.5\t10\t20\t?\n")
    (stretch,) = kept(enroll(tmp_path))
    assert (stretch.rate_hz, stretch.frames()) == (384_000, 192_000)
    assert stretch.boxes == (
        Box("bat", 0.2, 0.3, (44_000, 46_000)),
        Box(None, 0.4, 0.45, (100, 200)),
    )


def test_the_background_is_resampled_down_and_never_up(enroll):
    others = [(noise(3), 48_000), (noise(1), 8_000), np.zeros(16_000), noise(0.0005)]
    found = kept(enroll({"a": tone()}, background=others))[1:]
    assert [(e.rate_hz, e.frames(), e.label) for e in found] == [
        (16_000, 16_000, None),
        (8_000, 16_000, None),
    ]


@pytest.mark.parametrize(
    ("most_s", "pieces"),
    [(720, [(0, 240), (240, 480), (480, 720)]), (200, [(60, 120), (300, 360), (480, 540)])],
)
def test_a_long_background_is_kept_in_pieces(enroll, monkeypatch, most_s, pieces):
    monkeypatch.setattr(background, "MAX_SAMPLES", most_s * 1_000)
    classifier = enroll({"a": tone()}, background=(noise(45), 1_000), seconds=5)
    assert [(start, end) for start, end, _ in layout(classifier)[1:]] == pieces


def test_excerpts_are_stored_whole_and_twice_alike(enroll, night, tmp_path):
    night.with_suffix(".txt").write_text(f"{RAVEN}\n2\t3\t400\t900\ta\n4\t5\t10\t20\t?\n")
    for name in "12":
        classifier = enroll(night, background=noise(2)).add(TONES, sample_rate=16_000)
        classifier.save(tmp_path / name)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()
    assert kept(foac.load(tmp_path / "1")) == kept(classifier)
    about, tensors = read_tensors(tmp_path / "1", "classifier", 3)
    assert (about["format_version"], tensors["views"].shape[1]) == (3, 1)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda about: about.pop("excerpts"),
        lambda about: about["excerpts"].pop(),
        lambda about: about["excerpts"][0].update(label="other"),
        lambda about: about["excerpts"][0].update(boxes=[3]),
    ],
)
def test_damaged_excerpts_are_refused(quick_file, tmp_path, spoil):
    about, tensors = read_tensors(quick_file, "classifier", 3)
    spoil(about)
    write_tensors(tmp_path / "c", "classifier", 3, about, tensors)
    with pytest.raises(foac.FoacError, match=r"c: .*is damaged"):
        foac.load(tmp_path / "c")
