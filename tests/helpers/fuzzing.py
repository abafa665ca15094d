"""Feeds damaged files to foac's own parsers. They may raise `FoacError`, and nothing else.

python tests/helpers/fuzzing.py FOLDER SECONDS [SEED]
"""

import contextlib
import functools
import io
import itertools
import random
import re
import shutil
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import torch

from common import ROOT, tone, write
from foac.audio.input_log import InputLog
from foac.audio.inputs import file_input
from foac.audio.windows.settings import WindowSettings
from foac.core.errors import FoacError
from foac.core.storage.tensor_files import read_tensors, write_tensors
from foac.monitoring.classifier.enrolment.examples import Examples
from foac.monitoring.labels.events import Event
from foac.monitoring.labels.verdicts import read_verdicts
from foac.monitoring.labels.writing import event_table
from foac.monitoring.survey.migration.hidden_files import read_hidden
from foac.monitoring.survey.migration.rebuilding import rebuild
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.summary.counts import count, read_survey
from foac.monitoring.survey.tables.syncing import take_edits
from recorders import comment, guano, marker, write_opus, write_wav

TABLES = [
    '0.1\t0.2\twren\n\\\t300\t4000\n0,3\t0,3\t"a"\n0.4\tcat\n',
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    "Begin Path\tFile Offset (s)\tSpecies\n"
    "1\tWaveform 1\t1\t0.1\t0.2\t\t\tD:\\a\\r.wav\t0.1\twren\n"
    "1\tSpectrogram 1\t1\t0.1\t0.2\t300\t900\tD:\\a\\r.wav\t0.1\twren\n",
    "file,start_s,end_s,label,score,verdict\nr.wav,0.1,0.2,'-3dB,0.5,right\n./r.wav,0,1,b,1,wrong\n",
    "Audiofilename,Starttime,Endtime,Q,B\nr.wav,0.1,0.2,POS,NEG\nr.wav,0.2,0.3,UNK,POS\n",
    '"";"sound.files";"selec";"start";"end";"bottom.freq";"top.freq"\n"1";"r.wav";1;0,1;0,2;1;2\n',
    "INDIR,FOLDER,IN FILE,CHANNEL,OFFSET,DURATION,AUTO ID*,MANUAL ID\nD:,n,r.wav,0,0,0:00:01,P,\n",
    "path,label,start_s,end_s,group\nr.wav,wren,0.1,0.2,g\nr.wav,hen,,,g\n",
    "path,label,group,split\nr.wav,wren,g,base\n",
]
VERDICTS = b"file,start_s,end_s,label,verdict,notes\npond/20240501_053000.wav,3,4,low,right,a\n"
WORDS = [
    *(c.encode() for c in "\t,;|\n\r\"'\\/.-:\0 \ufeff²٣?"),
    *(word.encode() for word in ["nan", "1e999", "-1", "9" * 30, "..", "~x", "x" * 300, "1e-30"]),
    *[b"\xff\xfe", b"\xff" * 4, b"\xff" * 8, bytes(4), bytes(8), b"data", b"null", b"[]", b"{}"],
]
WINDOWING = WindowSettings(seconds=0.1)


def mutated(data, others, rng):
    """Most changes are near the ends, where the headers are."""
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at = rng.choice(
            [rng.randrange(300), rng.randrange(len(data) + 1), len(data) - rng.randrange(99)]
        )
        at = min(max(at, 0), len(data))
        other = rng.choice(others)
        new = rng.choice(
            [b"", rng.randbytes(1), *rng.sample(WORDS, 2), other[rng.randrange(len(other)) :][:30]]
        )
        cell = re.match(rb"[^\t,;\n]*", data[at : at + 40]).end()
        data = data[:at] + new + data[at + rng.choice([0, 1, cell, *[len(new)] * 4, len(data)]) :]
    return data


def enrol_table(path):
    examples = Examples(path.parent)
    examples.band_hz(real_speed=False), examples.typical_seconds(WINDOWING)
    list(examples.windows(WINDOWING, InputLog(), (), examples.collector(WINDOWING)))


def read_audio(path):
    source = file_input(path)
    event_table([(source, [Event(1, 2, "a", 0)])])
    list(itertools.islice(source.open(WindowSettings(seconds=0.1, time_expansion=10)).blocks(), 4))


def open_survey(store, originals, path):
    """As an edit to a survey that has a store, and as a part of one that has none yet."""
    edited, rebuilt = Store(store.table, ""), Store(store.table, "")
    try:
        store.connection.backup(edited.connection)
        take_edits(edited), count(read_survey(edited), "hour")
        rebuild(rebuilt, read_hidden(store.table)), count(read_survey(rebuilt), "hour")
    finally:
        edited.close(), rebuilt.close(), path.write_bytes(originals[path])


def targets(folder):
    """Each parser's file, the contents to start from, and the call that reads it."""
    clip, tags = tone(seconds=0.5), guano(TE=10, Timestamp="2024-05-01T22:00:00.000+02:00")
    moth = comment("Recorded at 07:30:00 01/05/2024 (UTC-3:30) by AudioMoth, amplitude threshold")
    audio = [
        write_wav(
            folder / "seed", np.r_[clip, marker(2_560)], before=moth, after=tags
        ).read_bytes(),
        write_opus(folder / "seed", clip).read_bytes(),
        *(
            write(folder / "seed", clip, format=name).read_bytes()
            for name in ("WAVEX", "RF64", "AIFF", "W64", "CAF", "FLAC", "MP3")
        ),
    ]
    tables = [table.encode() for table in TABLES]
    for name in ("txt", "csv", "manifest"):
        write(folder / name / "r.wav", clip)
    scan = shutil.copytree(
        ROOT / "tests/fixtures/version_3_scan", folder / "scan", dirs_exist_ok=True
    )
    (scan / "verdicts.csv").write_bytes(VERDICTS)
    stored = [*sorted(scan.glob("*.csv")), *scan.glob(".finished/*.json")]
    rebuild(store := Store(scan / "events.csv", ""), read_hidden(scan / "events.csv"))
    survey = functools.partial(open_survey, store, {path: path.read_bytes() for path in stored})
    write_tensors(folder / "tensors", "classifier", 1, {"a": [1]}, {"t": torch.ones(3)})
    return [
        (folder / "txt/r.txt", tables, enrol_table),
        (folder / "csv/r.csv", tables, enrol_table),
        (folder / "manifest/clips.csv", tables[-2:], enrol_table),
        (folder / "5AFB4C58T.WAV", audio, read_audio),
        *((path, [path.read_bytes()], survey) for path in stored),
        (folder / "verdicts.csv", tables[2:3], read_verdicts),
        (
            folder / "tensors",
            [(folder / "tensors").read_bytes()],
            lambda p: read_tensors(p, "classifier", 1),
        ),
    ]


def outcomes(folder, seed):
    """Endless: the name of each file that was tried, and whether it was read or refused."""
    rng, choices = random.Random(seed), targets(folder)
    while True:
        ((path, seeds, read),) = rng.choices(choices, [15, 15, 10, 20, 1, 1, 1, 1, 5, 5])
        path.write_bytes(mutated(rng.choice(seeds), seeds, rng))
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                read(path)
            yield path.name, "read"
        except FoacError:
            yield path.name, "refused"


if __name__ == "__main__":
    end = time.monotonic() + float(sys.argv[2])
    tried = outcomes(Path(sys.argv[1]), int(sys.argv[3]) if sys.argv[3:] else 1)
    print(sorted(Counter(itertools.takewhile(lambda _: time.monotonic() < end, tried)).items()))
