"""Pairing tables with recordings, and cutting the selections out."""

import cProfile
import pstats

import numpy as np
import pytest

import foac
from common import tone, write
from enrolling import example_windows, recording
from foac.audio.class_folders import find_clips
from foac.monitoring.labels import pairing
from foac.monitoring.labels.finding import find_tables
from foac.monitoring.labels.reading import read_selections
from recorders import save

RAVEN = "Selection→Channel→Begin Time (s)→End Time (s)→Species→Begin Path→File Offset (s)"


def pitches(location, seconds=1.0):
    """Each example's label, and the strongest frequency of its window."""
    found = example_windows(location, seconds)
    return [(e.label, np.abs(np.fft.rfft(samples)).argmax() / seconds) for e, samples in found]


def touch(folder, *names):
    for name in names:
        save(folder / name, *([f"0→1→{name}"] if name.endswith(".txt") else []))


def paired(location):
    """The recording of each label, as paths within the folder."""
    tables = {path: read_selections(path) for path in find_tables(location)}
    found = pairing.pair(location, tables).items()
    return {s.label: path.relative_to(location).as_posix() for path, rows in found for s in rows}


@pytest.mark.parametrize(
    "name",
    [
        "r.BirdNET.results.txt",
        "r.audacity.txt",
        "R.WAV.txt",
        "r_labels.txt",
        "r wren.txt",
        "labels-r.txt",
    ],
)
def test_a_table_is_named_after_its_recording(tmp_path, name):
    touch(tmp_path, "r.wav", "r2.wav", "r_2.wav", name)
    assert paired(tmp_path) == {name: "r.wav"}


def test_the_only_recording_unless_the_name_is_anothers(tmp_path):
    touch(tmp_path, "r.wav", "Label Track.txt")
    assert paired(tmp_path) == {"Label Track.txt": "r.wav"}
    for others in (["r_20.txt"], ["r.txt"], ["q.wav"]):
        touch(tmp_path, *others)
        with pytest.raises(foac.FoacError, match=r"is not found.*name it after that"):
            paired(tmp_path)
        (tmp_path / others[0]).unlink()


@pytest.mark.parametrize(
    ("audio", "labels"),
    [
        ("{}/r.wav", "{}/r.txt"),
        ("audio/{}/r.wav", "labels/{}/r.txt"),
        ("{}/audio/r.wav", "{}/labels/r.txt"),
    ],
)
def test_recordings_of_one_name_go_with_their_own_tables(tmp_path, audio, labels):
    touch(tmp_path, *(name.format(site) for name in (audio, labels) for site in "ab"))
    assert paired(tmp_path) == {labels.format(site): audio.format(site) for site in "ab"}


def test_a_table_that_fits_two_recordings_is_refused(tmp_path):
    touch(tmp_path, "a/r.wav", "b/r.wav", "r.txt")
    with pytest.raises(foac.FoacError, match=r"could be .*r.wav or .*r.wav"):
        paired(tmp_path)


@pytest.mark.parametrize("table", ["north/all.txt", "all.txt"])
def test_the_folders_of_begin_path_count(tmp_path, table):
    write(tmp_path / "north/r.WAV", tone(440))
    write(tmp_path / "south/r.WAV", tone(900))
    rows = [
        f"{n}→1→{n}→{n + 1}→{site}→D:\\survey\\{site}\\r.WAV→0"
        for n, site in enumerate(["north", "south"])
    ]
    save(tmp_path / table, RAVEN, *rows)
    for location in (tmp_path, tmp_path / table):
        assert pitches(location) == [("north", 440), ("south", 900)]
    (tmp_path / "south/r.WAV").unlink()
    with pytest.raises(foac.FoacError, match="one in south, but only"):
        pitches(tmp_path)


@pytest.mark.parametrize("layout", ["{n}", "{n}/r"])
def test_the_work_of_pairing_is_linear(tmp_path, layout):
    calls = {}
    for count in (50, 200):
        stems = [layout.format(n=n) for n in range(count)]
        touch(
            folder := tmp_path / str(count), *(s + end for s in stems for end in (".wav", ".txt"))
        )
        with cProfile.Profile() as profile:
            assert len(paired(folder)) == count
        calls[count] = pstats.Stats(profile).total_calls
    assert calls[200] < 4.4 * calls[50]


def test_the_channel_is_honoured(tmp_path):
    write(tmp_path / "r.wav", np.stack([tone(440), 0.1 * tone(900)], axis=1))
    save(tmp_path / "r.txt", RAVEN, "1→1→0→1→left→r.wav→0", "2→2→0→1→right→r.wav→0")
    assert pitches(tmp_path) == [("left", 440), ("right", 900)]


def test_a_detectors_channel_1_is_the_mix(tmp_path):
    write(tmp_path / "r.wav", np.stack([0 * tone(), tone(900)], axis=1))
    save(tmp_path / "r.txt", f"{RAVEN}→Confidence", "1→1→0→1→wren→r.wav→0→0.9")
    assert pitches(tmp_path) == [("wren", 900)]


def test_a_manifests_times_are_used(tmp_path, capsys):
    write(tmp_path / "a.wav", np.r_[0.1 * tone(440), tone(900)])
    write(tmp_path / "b.wav", tone(700))
    save(
        tmp_path / "clips.csv",
        "path,label,start_s,end_s,group",
        "a.wav,low,0,1,x",
        "b.wav,whole,,,y",
    )
    assert pitches(tmp_path) == [("low", 440), ("whole", 700)]
    found = example_windows(tmp_path, 1)
    assert [example.group for example, _ in found] == ["x", "y"]
    find_clips(tmp_path)  # as the pipeline does
    assert "`start_s` and `end_s` can't be used here" in capsys.readouterr().err


def test_near_selections_get_a_window_each(tmp_path):
    write(tmp_path / "r.wav", np.r_[np.zeros(48_000), tone(440, 0.5), 0.5 * tone(900, 0.5)])
    save(tmp_path / "r.txt", "3.05→3.45→low", "3.55→3.95→high")
    assert pitches(tmp_path, seconds=2) == [("low", 440), ("high", 900)]


def test_csv_beside_its_recording_is_no_class_folder(tmp_path):
    for site, hz in [("siteA", 440), ("siteB", 900)]:
        write(tmp_path / site / "r.wav", recording(3, [(1, hz)]))
        save(tmp_path / site / "r.csv", "Audiofilename,Starttime,Endtime,Q", "r.wav,1,2,POS")
    assert pitches(tmp_path) == [("event", 440), ("event", 900)]
    assert (
        pitches(tmp_path / "siteB/r.csv") == pitches(tmp_path / "siteB/r.wav") == [("event", 900)]
    )


def test_a_table_of_the_clips_sources_leaves_class_folders_as_they_are(tmp_path):
    write(tmp_path / "dog/1.wav")
    save(tmp_path / "metadata.csv", "slice,start,end,class", "1.wav,50,51,dog")
    assert pitches(tmp_path) == [("dog", 440)]
