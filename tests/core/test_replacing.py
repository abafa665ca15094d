"""Saving over a file, two writers at once, and disks that are full or read-only."""

import errno
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

import foac
from common import write
from enrolling import recording, run, tone_folders
from recorders import contents


@pytest.fixture
def file(quick_file, tmp_path):
    return Path(shutil.copy(quick_file, tmp_path / "u.foac"))


def at_once(*commands):
    """Calls the commands' own functions, since a test runner can't be shared among threads."""
    with ThreadPoolExecutor() as pool:
        for job in [pool.submit(command) for command in commands]:
            job.result()


def test_two_updates_at_once_both_count(file, tmp_path):
    from foac.cli.enrolment import update

    cow, frog = (tone_folders(tmp_path / n, {n: hz}) for n, hz in [("cow", 200), ("frog", 3_000)])
    at_once(lambda: update(file, add=[cow]), lambda: update(file, add=[frog]))
    assert foac.load(file).classes == ["cow", "frog", "high", "low"]


def test_saving_over_anothers_change_is_refused(file):
    first, second = foac.load(file), foac.load(file)
    first.remove("low").save(file)
    first.calibrate(thresholds=0.5).save(file)
    with pytest.raises(foac.FoacError, match="has been changed since it was read"):
        second.remove("high").save(file)
    assert foac.load(file).classes == ["high"] and set(contents(file.parent)) == {"u.foac"}


def test_two_scans_at_once_both_count(file, tmp_path):
    from foac.cli.inference import scan

    paths = [
        write(tmp_path / site / "r.wav", recording(30, [(n, 440)])) for n, site in enumerate("ab")
    ]
    at_once(*(lambda p=p: scan(file, [p], tmp_path / "out", raven=True) for p in paths))
    assert len((tmp_path / "out/events.csv").read_text().splitlines()) == 3
    assert len((tmp_path / "out/files.csv").read_text().splitlines()) == 3
    assert len(contents(tmp_path / "out")) == 4


def test_enrolling_keeps_the_earlier_classifier(file, small_encoder, tmp_path):
    before, examples = file.read_bytes(), tone_folders(tmp_path / "examples", {"cow": 200})
    words = ["enroll", examples, "-o", file, "--encoder", small_encoder]
    assert f"is kept as {tmp_path / 'u.old1.foac'}" in run(*words).stderr
    assert (tmp_path / "u.old1.foac").read_bytes() == before and foac.load(file).classes == ["cow"]
    run(*words)  # the same file again, so there is nothing to keep
    assert len(list(tmp_path.glob("*.foac"))) == 2


def test_an_update_goes_through_a_link(file, tmp_path):
    (link := tmp_path / "current.foac").symlink_to(file)
    run("update", link, "--remove", "low")
    assert link.is_symlink() and foac.load(file).classes == ["high"]


@contextmanager
def no_room():
    """No file may grow past 20 kB."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_gets_one_line_with_the_path(file, tmp_path):
    audio, out = write(tmp_path / "r.wav", recording(3, [(1, 440)])), tmp_path / "out"
    with no_room():
        assert run("scan", file, audio, "-o", out, status=1).stderr.startswith(
            f"error: {out / 'survey.sqlite'}: can't be used"
        )
    run("scan", file, audio, "-o", out)
    before = contents(tmp_path)
    for words, path in [
        (["update", file, "--remove", "low"], file),
        (["scan", file, audio, "-o", out, "--clips"], out / "r.foac.clips"),
        (["scan", file, audio, "-o", out, "--timeline"], out / "r.foac.png"),
    ]:
        import matplotlib.font_manager  # noqa: F401 (it may write its cache)

        with no_room():
            done = run(*words, status=1)
        assert done.stderr == f"error: {path}: File too large\n"
    assert contents(tmp_path) == before and not list(tmp_path.rglob("*.partial"))


def test_a_read_only_folder_is_found_first(file, tmp_path, monkeypatch):
    def refuse(path, *_, **__):
        raise OSError(errno.EROFS, "Read-only file system", str(path))

    monkeypatch.setattr(Path, "touch", refuse)  # permissions would not stop an administrator
    for words in (
        ["enroll", "no examples", "-o", tmp_path / "c"],
        ["update", file, "--add", "no examples"],
        ["scan", file, "no audio", "-o", tmp_path],
        ["scan", file, "no audio", "--cache", tmp_path],
    ):
        message = f"error: {tmp_path}: can't be written to (Read-only file system). Choose another"
        assert run(*words, status=1).stderr == f"{message} folder\n"
