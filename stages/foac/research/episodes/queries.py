"""The table of each query's result, which users open in spreadsheets too."""

from pathlib import Path

import numpy as np
import pandas as pd

from foac.core.escaping import as_written, inert
from foac.core.tables import read_table, write_table
from foac.research.episodes.sampling import Episodes


def write_queries(
    path: Path, episodes: Episodes, clips: pd.DataFrame, nearest: np.ndarray, score: np.ndarray
) -> None:
    """`clips` has the name and label of each clip of the pool. Scores keep all their digits."""
    names, labels = (np.array([inert(t) for t in clips[c]], object) for c in ("clip", "label"))
    examples = episodes.support[:, :: episodes.support.shape[1] // episodes.way]  # one a class
    columns = {
        "episode": np.indices(score.shape)[0],
        "clip": names[episodes.queries],
        "truth": labels[episodes.queries],
        "nearest": labels[np.take_along_axis(examples, nearest, axis=1)],
        "score": score,
        "known": episodes.answers < episodes.way,
    }
    write_table(path, pd.DataFrame({k: v.ravel() for k, v in columns.items()}), decimals=None)


def read_queries(path: Path) -> pd.DataFrame:
    table = read_table(path)
    for column in ("truth", "nearest"):
        table[column] = table[column].map({n: as_written(n) for n in table[column].unique()})
    return table
