"""Feature maps and their class means."""

import numpy as np

from common import close
from foac.research.embeddings.maps import class_means, pool


def test_eq_3():
    maps = np.array([[[1, 0], [3, 0]], [[0, 8], [0, 8]], [[4, 2], [4, 2]]], np.float16)
    close(class_means(pool(maps), np.array([0, 1, 0])), [[3, 1], [0, 8]])
