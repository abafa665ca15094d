"""The roles that a split gives to clips."""

import numpy as np
import pandas as pd

BASE, PSEUDO_NOVEL, TEST = "base", "pseudo_novel", "test"
HELD_OUT = "held_out"  # clips of base classes that nothing trains on, for `base_way`


def base_labels(clips: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where the base clips are in a split's table, and their classes' numbers."""
    base = np.flatnonzero(clips.role == BASE)
    return base, np.unique(clips.label.iloc[base], return_inverse=True)[1]
