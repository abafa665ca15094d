"""The stored classifiers, and the results that they must go on giving."""

import shutil

import numpy as np

from common import ROOT, tone, write
from enrolling import chirps, noise, recording
from foac.audio.inputs import find_inputs
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.survey.scanning.recording import frame_candidates
from foac.monitoring.survey.scanning.tables import events_in

VERSION_2 = ROOT / "tests/fixtures/version_2_own_encoder.foac"
CLIPS = [tone(), chirps(1, [0.4], seed=2), noise(1, 99), np.zeros(16_000)]
NIGHT = chirps(12, [1, 6], seed=1) + recording(12, [(3, 440), (9, 1_000)], level=0)


def version_1(name):
    return ROOT / f"tests/fixtures/version_1_{name}.foac"


def events_of(model, source):
    rows = frame_candidates(model.fits, source, None, Reading())
    return events_in(model.finder(), rows, None)


def results_of(classifier):
    """As the JSON file beside it holds them."""
    clips = classifier.classify(CLIPS, 16_000)
    events = events_of(classifier._model, find_inputs(NIGHT, 16_000)[0])
    return {
        "clip_labels": list(clips.label),
        "clip_scores": list(clips.score),
        "event_labels": [event.label for event in events],
        "event_scores": [float(event.score) for event in events],
        "event_times_s": [float(s) for event in events for s in (event.start_s, event.end_s)],
        "event_bands_hz": [float(hz) for event in events for hz in event.band_hz],
    }


def write_pinned_survey(folder):
    """The audio of the stored folders that have verdicts. The last is a copy of the first."""
    names = ["pond/20240501/20240501_053000.wav", "pond/20240502/20240502_053000.wav"]
    for seed, name in enumerate([*names, "moth7/20240501_053000.wav", "moth7/REC001.wav"]):
        calls = chirps(12, [1, 6][: 2 * (seed < 3)], seed) + recording(12, [(3, 440)], level=0)
        write(folder / name, np.int16(32_767 * calls))
    write(folder / "dead/20240501_053000.wav", np.zeros(192_000))
    (folder / "moth7/20240502_053000.wav").touch()
    shutil.copy(folder / names[0], folder / "pond/20240501/20240501_053000 (1).wav")
