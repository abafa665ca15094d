"""`scan --jobs` and `--scheduler`: the results are those of one process."""

import os
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

import foac
from common import write
from enrolling import chirps, recording, run
from foac.audio.inputs import find_inputs
from foac.monitoring.survey.scanning import workers as sharing
from foac.monitoring.survey.scanning.parts import Part, joined_parts, parts_of, scan_part
from foac.monitoring.survey.scanning.pools import local_pool
from foac.monitoring.survey.scanning.recording import FrameScan
from pinned import VERSION_2
from recorders import contents


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """Short recordings, of which one is cut off and one is no audio."""
    folder = tmp_path_factory.mktemp("nights")
    for n in range(9):
        write(folder / f"{n}.wav", recording(20, [(2 + n, 440)]) + chirps(20, [14 + n / 2], n))
    (folder / "3.wav").write_bytes((folder / "3.wav").read_bytes()[:400_000])
    (folder / "5.wav").write_bytes(b"not audio")
    return folder


@pytest.fixture(scope="module")
def long_night(tmp_path_factory):
    """Just long enough to be cut in two. Its noise changes, and so does its floor."""
    samples = np.tile(recording(37, [(20, 440)]) + chirps(37, [3, 30]), 90)
    samples *= np.linspace(1, 0.3, len(samples))
    return write(tmp_path_factory.mktemp("long") / "night.wav", samples)


def outcome(*words, status=1):
    done = run("scan", *words, status=status)
    return done.stdout, done.stderr


def test_jobs_give_the_same_table_notes_and_refusals(quick_file, nights):
    table, messages = outcome(quick_file, nights)
    assert table.count("\n") > 5 and "3.wav" in messages and "5.wav" in messages
    assert outcome(quick_file, nights, "--jobs", 2) == (table, messages)


def test_a_scan_resumes_with_or_without_jobs(nights, tmp_path, monkeypatch):
    expected = outcome(VERSION_2, nights, "-o", tmp_path / "one", "--raven")[0]
    run("scan", VERSION_2, nights / "0.wav", nights / "4.wav", "-o", tmp_path / "two", "--raven")
    sent, submit = [], sharing.Workers._submit
    monkeypatch.setattr(
        sharing.Workers, "_submit", lambda *given: sent.append(given[1].name) or submit(*given)
    )
    assert outcome(VERSION_2, nights, "-o", tmp_path / "two", "--raven", "--jobs", 2)[0] == expected
    assert sorted(name[-5] for name in sent if name[-5] != "5") == list("123678")
    one, two = (
        {name: sorted(text.splitlines()) for name, text in contents(tmp_path / n).items()}
        for n in ("one", "two")
    )
    assert one == two and len(one) == 10


@pytest.mark.slow
def test_the_parts_of_a_long_recording_give_its_candidates(long_night):
    scan = FrameScan(foac.load(VERSION_2)._model.scanner)
    (source,) = find_inputs(long_night)
    parts = parts_of(scan.scanner, 90 * 37, 2, seeks=True)
    assert len(parts) == 2 and parts[1].lead_in > 0
    whole, first, second = (scan_part(scan, source, part)[0] for part in [Part(), *parts])
    expected = np.concatenate([rows for rows, _ in whole])
    assert len(expected) > 270
    assert np.concatenate(joined_parts([first, second])).tobytes() == expected.tobytes()
    assert joined_parts([first, second[1:]]) is None


@pytest.mark.parametrize("damage", [None, "early", "late", "cut off"])
@pytest.mark.slow
def test_a_long_recording_is_scanned_whole_only_if_it_is_damaged(tmp_path, monkeypatch, damage):
    samples = np.tile(chirps(30, [3, 20]), 24).repeat(2)
    data = bytearray((path := write(tmp_path / "a.flac", samples, 32_000)).read_bytes())
    if damage == "cut off":
        del data[-99_999:]
    elif damage:
        data[(at := len(data) // 10 * (1 if damage == "early" else 9)) : at + 999] = bytes(999)
    path.write_bytes(data)
    sent, submit = [], sharing.Workers._submit
    monkeypatch.setattr(sharing.Workers, "_submit", lambda *a: sent.append(a[2]) or submit(*a))
    monkeypatch.setattr(sharing, "parts_of", lambda *_: [Part(0, 0, 30), Part(6, 30)])
    expected = outcome(VERSION_2, path, status=0)
    assert ("a.flac" in expected[1]) == bool(damage)
    assert outcome(VERSION_2, path, "--jobs", 2, status=0) == expected
    assert len(sent) == 2 + bool(damage)


def test_the_work_of_a_process_that_dies_is_done_again(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "dying.py").write_text(
        "import os\n"
        "def once(mark):\n"
        "    if not mark.exists():\n"
        "        mark.touch()\n"
        "        os._exit(9)\n"
        "    return mark.name\n"
    )
    (tmp_path / "b").touch()
    with local_pool(__import__("dying").once, 2) as pool:
        tasks = [pool.submit(tmp_path / name) for name in "ab"]
        assert [pool.result(task) for task in tasks] == ["a", "b"]
    assert "a worker died" in capsys.readouterr().err
    with pytest.raises(foac.FoacError, match="keep dying"), local_pool(os._exit, 1) as pool:
        pool.result(pool.submit(9))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_in_the_middle_gives_the_same_table(nights, tmp_path):
    last = write(tmp_path / "last.wav", np.tile(chirps(30, [3, 20]), 20))
    words = VERSION_2, nights, last
    expected = outcome(*words)
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        pids, ended = client.run(os.getpid), threading.Event()

        def kill_a_busy_worker():
            """Once it has finished a recording, and while it has another."""
            seen = {worker: set() for worker in pids}
            while not ended.wait(0.01):
                for worker, tasks in client.processing().items():
                    scans = {task for task in tasks if "call" in task}
                    if scans and seen[worker] - scans:
                        os.kill(pids[worker], signal.SIGKILL)
                        return worker
                    seen[worker] |= scans
            return None

        with ThreadPoolExecutor(1) as thread:
            killed = thread.submit(kill_a_busy_worker)
            try:
                table, messages = outcome(*words, "--scheduler", cluster.scheduler_address)
            finally:
                ended.set()
        assert killed.result() not in {None, *client.nthreads()}
    assert table == expected[0] and expected[1] in messages


def test_an_address_where_no_scheduler_answers_is_named(quick_file, nights, monkeypatch):
    monkeypatch.setattr("foac.monitoring.survey.scanning.pools._CONNECT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert f"{address}: no Dask" in outcome(quick_file, nights, "--scheduler", address)[1]
    assert "Give one" in outcome(quick_file, nights, "--scheduler", address, "--jobs", 2)[1]


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(
        "foac.monitoring.survey.scanning.pools.sys", SimpleNamespace(platform="win32")
    )
    with local_pool(abs, 64) as pool:
        assert pool.size() == 61


def test_a_long_file_is_cut_for_workers_that_have_yet_to_come(quick, long_night, monkeypatch):
    submitted, inputs = [], find_inputs(long_night)
    monkeypatch.setattr(sharing.Workers, "_submit", lambda _, __, part: submitted.append(part))
    options = {"processes": False, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, protocol="tcp", host="127.0.0.1", **options) as cluster,
        sharing.workers_for(quick._model, None, cluster.scheduler_address) as workers,
    ):
        workers.plan(inputs, bool)
        workers._work_ahead()
    assert len(submitted) > 1
