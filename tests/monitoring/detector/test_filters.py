"""The filters that stand in for scipy's."""

import numpy as np
import pytest
from scipy import ndimage

from foac.monitoring.detector.filters import box, running_max, smoothed


@pytest.mark.parametrize("frames", [1, 3, 50])
def test_they_match_scipys(frames):
    values = np.random.default_rng(0).random((frames, 64), np.float32)
    pairs = [
        (running_max(values, 4), ndimage.maximum_filter1d(values, 9, axis=0)),
        (smoothed(values, box(3), box(7)), ndimage.uniform_filter(values, (3, 7))),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
