"""Scans, moves, verdicts and edits in any order leave every view as a plain model has it."""

import io
import itertools
import os
import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import soundfile
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import foac
from common import write
from enrolling import beep_examples, run
from fieldwork import Fieldwork
from foac.monitoring.survey.store.sounds import STATES
from foac.monitoring.survey.summary import summarising

SITES, WORDS = st.sampled_from(["creek", "ridge"]), st.sampled_from(["right", "wrong", "unsure"])
PICK = st.integers(0, 999)
LABELS = ["low", "high", "top"]  # the last is a second classifier's
SOUND = st.tuples(st.sampled_from(LABELS), st.sampled_from([-0.5, 0.2, 0.6, 0.9]))


@dataclass(eq=False)
class Recording:
    sounds: dict  # each start's class and score
    path: Path
    name: str | None = None  # where its last scan found it
    sought: frozenset = frozenset()

    @property
    def site(self):
        return Path(self.name).parent.name


def pick(items, number):
    return list(items)[number % len(items)]


class Survey(RuleBasedStateMachine):
    """`verdicts` has, for each recording, start and class, the word and how it was given."""

    def __init__(self, files, monkeypatch):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=files[0].parent))
        self.field, self.second = Fieldwork(files[0], monkeypatch), files[1]
        self.recordings, self.verdicts, self.steps, self.notes = [], {}, [], {}
        self.thresholds, self.names = dict.fromkeys(LABELS, 0), itertools.count()

    def teardown(self):
        self.field.close()

    def new_path(self, site, suffix=".wav"):
        (folder := Path("in", site)).mkdir(parents=True, exist_ok=True)
        return folder / f"{next(self.names):03}{suffix}"

    @initialize(sounds=st.lists(SOUND, max_size=3))
    def start(self, sounds):
        self.record("creek", [("low", 0.9), ("high", 0.2), *sounds]), self.scan(False)
        self.review = self.field.review()

    @rule(site=SITES, sounds=st.lists(SOUND, max_size=4))
    def record(self, site, sounds):
        sounds = {1 + 3 * place: sound for place, sound in enumerate(sounds)}
        candidates = [(start, start + 1, *sound) for start, sound in sounds.items()]
        samples = self.field.samples(*candidates, seconds=16, rate=8_000)
        self.recordings.append(Recording(sounds, write(self.new_path(site), samples, 8_000)))

    @rule(is_second=st.booleans())
    def scan(self, is_second):
        self.field.scan(file=self.second if is_second else None)
        for one in self.recordings:
            one.name, one.sought = (
                str(one.path),
                one.sought | set(LABELS[2:] if is_second else LABELS[:2]),
            )

    @rule(number=PICK, site=SITES, suffix=st.sampled_from([".wav", ".flac"]))
    def move(self, number, site, suffix):
        """Its copies go, or it would be where the first of those lies."""
        one = pick(self.recordings, number)
        samples = soundfile.read(one.path, dtype="int16")[0]
        for path in Path("in").rglob(f"{one.path.stem}*"):
            path.unlink()
        one.path = write(self.new_path(site, suffix), samples, 8_000)

    @rule(number=PICK, site=SITES)
    def copy(self, number, site):
        path = pick(self.recordings, number).path
        shutil.copy(path, self.new_path(site).with_name(f"{path.stem} (copy){path.suffix}"))

    def offered(self):
        """Every sound of the page, with its score if it has one."""
        found = {
            (one, start, label): score
            for one in self.recordings
            for start, (label, score) in one.sounds.items()
            if label in one.sought
        }
        return dict.fromkeys(self.verdicts) | found

    def is_event(self, key):
        return (score := self.offered().get(key)) is not None and score > self.thresholds[key[2]]

    def state(self, key):
        return self.verdicts.get(key, ["unjudged"])[0]

    @rule(number=PICK, word=WORDS, other=st.sampled_from([None, None, "wren", "Wren", "high"]))
    def judge(self, number, word, other):
        one, start, label = self.judged_last = key = pick(self.offered(), number)
        (found,) = [
            d
            for d in self.review.detections(label=label, shown="all")
            if (d["file"], d["span"][0]) == (one.name, start)
        ]
        self.review.judge(found, word := "wrong" if other else word, other=other)
        self.steps.append(before := dict(self.verdicts))
        self.verdicts = {k: v for k, v in before.items() if k[:2] != key[:2] or v[1] != "instead"}
        known = {key[2].lower(): key[2] for key in before} | {"high": "high"}
        other = other and known.get(other.lower(), other)
        if other not in (None, label) and self.state((one, start, other)) != "right":
            self.verdicts[one, start, other] = "right", "instead"
        self.verdicts[key] = "right" if other == label else word, "page"

    @rule(number=PICK, words=st.permutations(["right", "wrong"]), is_restarted=st.booleans())
    def change_a_verdict_and_undo(self, number, words, is_restarted):
        """By chance alone, one sound would seldom get all three."""
        for word in words:
            self.judge(number, word, None)
            number = list(self.offered()).index(self.judged_last)
        if is_restarted:
            self.restart()
        self.undo()

    @precondition(lambda self: self.steps)
    @rule()
    def undo(self):
        self.review.post("undo")
        self.verdicts = self.steps.pop()

    @rule()
    def restart(self):
        self.review.session.close()
        self.review = self.field.review(tab=str(next(self.names)))

    @rule(label=st.sampled_from(LABELS[:2]), threshold=st.sampled_from([-0.7, 0, 0.4, 0.7]))
    def set_threshold(self, label, threshold):
        run("update", self.field.file, "--threshold", f"{label}={threshold}")
        self.thresholds[label] = threshold

    def edit(self, name, key, **cells):
        """With no cells, the row is deleted. As a spreadsheet of another country saves it."""
        table = self.field.table(name)
        is_row = table.file == key[0].name
        if name != "files":
            is_row &= (table.start_s.astype(float) == key[1]) & (table.label == key[2])
            table["start_s"] = table.start_s.str.replace(".", ",")
        for column, cell in cells.items():
            table.loc[is_row, column] = cell
        assert is_row.sum() == 1
        table[~is_row | bool(cells)].to_csv(
            f"out/{name}.csv", sep=";", index=False, encoding="utf-8-sig"
        )

    @precondition(lambda self: self.verdicts)
    @rule(number=PICK, word=st.sampled_from(["right", "wrong", None]))
    def edit_a_verdict(self, number, word):
        if word != self.state(key := pick(self.verdicts, number)):
            self.edit("verdicts", key, **{"verdict": word} if word else {})
            del self.verdicts[key]
            is_instead = (
                word == "right"
                and self.offered().get(key) is None
                and any(k[:2] == key[:2] and v[0] == "wrong" for k, v in self.verdicts.items())
            )
            self.verdicts |= {key: (word, "instead" if is_instead else "table")} if word else {}
            self.steps = []

    @precondition(lambda self: self.listed())
    @rule(number=PICK)
    def delete_an_event(self, number):
        self.edit("events", key := pick(self.listed(), number))
        self.verdicts[key], self.steps = ("wrong", "deleted"), []

    @rule(number=PICK, note=st.sampled_from(["wet", "dry; =1"]))
    def note_the_weather(self, number, note):
        one = pick([one for one in self.recordings if one.name], number)
        self.edit("files", [one], weather=note)
        self.notes[one] = note

    def listed(self):
        return [
            key
            for key in self.offered()
            if self.state(key) == "right"
            or (self.is_event(key) and "deleted" not in self.verdicts.get(key, ""))
        ]

    @invariant()
    def every_view_agrees(self):
        def rows(keys, *more):
            return Counter(
                (one.name, start, label, *(f((one, start, label)) for f in more))
                for one, start, label in keys
            )

        def rows_in(table, *more):
            return Counter(
                zip(
                    table.file,
                    table.start_s.astype(float),
                    table.label,
                    *(table[n] for n in more),
                    strict=True,
                )
            )

        offered = self.offered()
        for own in self.review.state()["classes"]:
            keys = [key for key in offered if key[2] == own["label"]]
            assert Counter({k: v for k, v in own.items() if k in STATES}) == Counter(
                map(self.state, keys)
            )
            assert self.review.state(label=own["label"])["above"] == sum(map(self.is_event, keys))

        if Path("out/verdicts.csv").exists() or self.verdicts:
            assert rows_in(self.field.table("verdicts"), "verdict") == rows(
                self.verdicts, self.state
            )
        events = self.field.table("events").reindex(
            columns=["file", "start_s", "label", "verdict"], fill_value=""
        )
        assert rows_in(events.replace({"verdict": {"": "unjudged"}}), "verdict") == rows(
            self.listed(), self.state
        )
        files = self.field.table("files").reindex(columns=["file", "weather"], fill_value="")
        assert dict(files.to_numpy()) == {
            one.name: self.notes.get(one, "") for one in self.recordings if one.name
        }

        if right := [key for key in offered if self.state(key) == "right"]:
            assert rows_in(self.review.confirmed()) == rows(right)
            tables = [
                pd.read_csv(io.StringIO(text), sep="\t")
                for name, text in self.review.raven().items()
                if name.endswith(".txt")
            ]
            at_hand = [key for key in right if Path(key[0].name).exists()]
            assert Counter(
                (r["Begin Time (s)"], r.Annotation) for t in tables for _, r in t.iterrows()
            ) == Counter(key[1:] for key in at_hand)

        expected = Counter()
        for key in self.listed():
            if self.state(key) != "wrong":
                expected[key[0].site, key[2], "confirmed" if key in right else "unheard"] += 1
        for one in self.recordings:
            expected.update({(one.site, label, "seconds_scanned"): 16 for label in one.sought})
        counts = foac.summarise("out", by="survey").set_index(["site", "label"])
        assert (counts.events == counts.confirmed + counts.unheard).all()
        assert Counter(counts.drop(columns=["period", "events"]).stack().to_dict()) == expected


@pytest.mark.parametrize(
    ("examples", "steps"), [(2, 20), pytest.param(10, 40, marks=pytest.mark.slow)]
)
def test_every_view_agrees_with_a_plain_model(
    quick_file, small_encoder, tmp_path, monkeypatch, examples, steps
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(summarising, "_histories", lambda *_: [])  # only the counts are compared
    monkeypatch.setattr(summarising, "report_html", lambda *_: "")
    files = Path(shutil.copy(quick_file, tmp_path)), tmp_path / "top.foac"
    foac.enroll(beep_examples({"top": 3_000}), sample_rate=16_000, encoder=small_encoder).save(
        files[1]
    )
    chosen = settings(
        max_examples=examples, stateful_step_count=steps, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(lambda: Survey(files, monkeypatch), settings=chosen)
