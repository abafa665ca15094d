"""The stored classifiers, and the results that they must go on giving."""

import numpy as np

from common import ROOT, tone
from enrolling import chirps, noise, recording
from foac.audio.inputs import find_inputs
from foac.monitoring.survey.scanning.tables import scan_recording

VERSION_2 = ROOT / "tests/fixtures/version_2_own_encoder.foac"
CLIPS = [tone(), chirps(1, [0.4], seed=2), noise(1, 99), np.zeros(16_000)]
NIGHT = chirps(12, [1, 6], seed=1) + recording(12, [(3, 440), (9, 1_000)], level=0)


def version_1(name):
    return ROOT / f"tests/fixtures/version_1_{name}.foac"


def results_of(classifier):
    """As the JSON file beside it holds them."""
    clips = classifier.classify(CLIPS, 16_000)
    events, _ = scan_recording(classifier._model, find_inputs(NIGHT, 16_000)[0], None)
    return {
        "clip_labels": list(clips.label),
        "clip_scores": list(clips.score),
        "event_labels": [event.label for event in events],
        "event_scores": [float(event.score) for event in events],
        "event_times_s": [float(s) for event in events for s in (event.start_s, event.end_s)],
        "event_bands_hz": [float(hz) for event in events for hz in event.band_hz],
    }
