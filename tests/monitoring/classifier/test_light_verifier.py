"""Which layers of the default encoders a scan runs."""

import numpy as np
import pandas as pd
import pytest

import foac
from common import write
from enrolling import chirps, labelled_chirps, take

NIGHT = chirps(8, [1, 3, 5], seed=1)
CLIPS = {"low": [take(440, n) for n in range(3)]}


@pytest.fixture(scope="module")
def file(hub, tmp_path_factory):
    folder = tmp_path_factory.mktemp("light")
    foac.enroll(labelled_chirps(folder)).save(folder / "c")
    return folder / "c"


def layers(classifier):
    return {name.rpartition(".")[0] for name in classifier._model.fits.extractor.blocks}


def test_labelled_calls_need_only_the_first_layers(file):
    classifier = foac.load(file)
    assert layers(classifier) == {"imagenet18.0", "imagenet18.1", "imagenet18.2"}
    assert list(classifier.scan(NIGHT, 16_000).start_s) == pytest.approx([1, 3, 5], abs=0.05)


def test_a_class_from_clips_gets_them_all_and_verdicts_still_fit(file, tmp_path):
    classifier, night = foac.load(file), write(tmp_path / "night.wav", NIGHT)
    verdicts = classifier.scan(night).assign(verdict=["right", "wrong", "right"])
    sketches = classifier.learn(verdicts)._model.fits.example_sketches("chirp")
    classifier.add(CLIPS, sample_rate=16_000).save(tmp_path / "c")
    loaded = foac.load(tmp_path / "c")
    assert "whisper_tiny.5" in layers(loaded)
    np.testing.assert_allclose(loaded._model.fits._sketched("chirp"), sketches, atol=1)
    pd.testing.assert_frame_equal(loaded.scan(night), classifier.scan(night))
