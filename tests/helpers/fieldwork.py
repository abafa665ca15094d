"""A survey in the working folder, whose candidates are given, and follow the samples."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile

from common import write
from enrolling import run, table_of
from faking import fake_candidates
from recorders import save
from reviewing import Review

MAY_1, MAY_2, MAY_3 = (f"2024050{day}_053000.wav" for day in (1, 2, 3))
CALL, OTHER_CALL = (1, 2, "low", 0.9), (5, 6, "low", 0.8)


class Fieldwork:
    def __init__(self, classifier, monkeypatch):
        self.file, self.candidates, self._reviews = Path(shutil.copy(classifier, "c.foac")), {}, []
        self.scanned = fake_candidates(monkeypatch, self.candidates, key=self.key_of)

    @staticmethod
    def key_of(source):
        return soundfile.read(source.audio, 8, dtype="int16")[0].tobytes()

    def samples(self, *candidates, seconds=10, rate=16_000):
        """Others each time."""
        rng = np.random.default_rng(len(self.candidates))
        samples = rng.integers(-300, 300, round(seconds * rate), dtype=np.int16)
        self.candidates[samples[:8].tobytes()] = list(candidates)
        return samples

    def record(self, name, *candidates, seconds=10, rate=16_000):
        return write(Path("in", name), self.samples(*candidates, seconds=seconds, rate=rate), rate)

    def scan(self, *words, audio="in", status=0, file=None):
        return run("scan", file or self.file, audio, "-o", "out", *words, status=status)

    def review(self, tab="one", file=None):
        self._reviews.append(Review(file or self.file, "out", tab))
        return self._reviews[-1]

    def close(self):
        for review in self._reviews:
            review.session.store.close()

    def judge(self, *rows):
        """In the table of verdicts."""
        save(Path("out/verdicts.csv"), "file,start_s,end_s,label,verdict", *rows)

    def summary(self, *words, status=0):
        return run("summary", "out", *words, status=status)

    def counts(self, *words, label="low"):
        """Each row's site, period, events, seconds, confirmed and unheard."""
        table = table_of(self.summary(*words))
        return table[table.label == label].drop(columns="label").to_numpy().tolist()

    def history(self, name="occupancy.low.day", *words):
        self.summary(*words)
        return Path(f"out/summary/{name}.csv").read_text().splitlines()

    @staticmethod
    def table(name):
        return pd.read_csv(f"out/{name}.csv", dtype=str, keep_default_na=False)

    def edit(self, name, change, **options):
        change(self.table(name)).to_csv(f"out/{name}.csv", index=False, **options)

    def column(self, name, column):
        return list(self.table(name)[column])
