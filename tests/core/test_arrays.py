"""Large arrays on disk."""

import numpy as np

from foac.core.compute.arrays import open_rows, write_rows


def test_rows_written_in_batches_read_back(tmp_path):
    rows = np.arange(3 * 1_001, dtype=np.int16).reshape(-1, 3)
    write_rows(tmp_path / "rows.npy", [rows[:1], np.asfortranarray(rows[1:])])
    assert np.array_equal(open_rows(tmp_path / "rows.npy"), rows)
