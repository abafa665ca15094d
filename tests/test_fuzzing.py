"""Damaged files raise `FoacError`, and nothing else."""

from itertools import islice

from fuzzing import outcomes


def test_damaged_files_are_read_or_refused(tmp_path):
    seen = set(islice(outcomes(tmp_path, seed=0), 1_500))
    for name in ("r.txt", "r.csv", "clips.csv", "5AFB4C58T.WAV"):
        assert {(name, "read"), (name, "refused")} <= seen
