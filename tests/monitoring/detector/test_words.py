"""Real words in real talk, with the default encoders."""

import numpy as np

from benchmarks.accuracy.speech import words_trial
from common import SHARED, needs_shared


@needs_shared("corpora", "words")
@needs_shared("corpora", "speakers")
def test_words_with_no_background_are_found_and_other_talk_seldom_is(hub):
    rng, every = np.random.default_rng(0), sorted(SHARED.glob("corpora/speakers/*/*"))
    talk = [every[index] for index in rng.permutation(len(every))[:200]]  # about 15 minutes
    result = words_trial(SHARED / "corpora/words", talk, rng)
    assert result["false alarms an hour"] <= 10 and result["misnamed"] == 0
    assert result["found"] >= 70  # the benchmark has the mean of several draws
