"""`foac export --bundle`, run where only its own requirements can be imported."""

import re
import shutil
import sys

import numpy as np
import pytest
import torch

from common import ROOT, write
from enrolling import run
from pinned import NIGHT, VERSION_2, version_1
from recorders import contents
from streams import assert_same_events, finish, pcm, rows_of, wav

WITH_VERDICTS = ROOT / "tests/fixtures/version_2_with_verdicts.foac"
_ALONE = """
import runpy, sys
folder, allowed = sys.argv[1], {*sys.argv[2].split(), *sys.stdlib_module_names, "foac", "cython"}
class Refuser:
    def find_spec(self, name, *_):
        if name.split(".")[0] not in allowed and not name.startswith("_"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
sys.meta_path.insert(0, Refuser())
sys.argv = sys.argv[2:]
runpy.run_path(f"{folder}/run.py", run_name="__main__")
assert sys.modules["foac"].__file__.startswith(folder)
"""


def alone(bundle, *words, **options):
    needed = re.findall(r"^\w+", (bundle / "requirements.txt").read_text(), re.MULTILINE)
    return finish([sys.executable, "-c", _ALONE, bundle, " ".join(needed), *words], **options)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    run("export", VERSION_2, "--bundle", folder := tmp_path_factory.mktemp("bundle"))
    return folder


@pytest.fixture
def bundle(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "moved here")


@pytest.mark.parametrize(
    "file",
    [VERSION_2, WITH_VERDICTS, version_1("own_encoder")],
    ids=["plain", "verdicts", "version 1"],
)
def test_it_prints_scans_table_and_refuses_the_same_files(file, tmp_path):
    if file.name.startswith("version_1"):  # its own threshold lets nothing through
        run("update", file, "--threshold", 0.1, "-o", file := tmp_path / "lower.foac")
    run("export", file, "--bundle", tmp_path / "bundle")
    write(tmp_path / "audio/=a, b.flac", NIGHT)
    write(tmp_path / "audio/20260501_043000.WAV", np.c_[NIGHT, NIGHT].repeat(2, axis=0), 32_000)
    (tmp_path / "audio/broken.wav").write_bytes(b"RIFF")
    scan = run("scan", file, tmp_path / "audio", status=1)
    done = alone(tmp_path / "bundle", tmp_path / "audio", status=1)
    assert done.stdout == scan.stdout_bytes and len(rows_of(done.stdout)) >= 2
    assert done.stderr and scan.stderr.endswith(done.stderr.decode())
    assert not file.with_suffix(".onnx").exists()


def test_it_listens(bundle, tmp_path):
    (tmp_path / "night.wav").write_bytes(data := wav(pcm(NIGHT)))
    expected = rows_of(alone(bundle, tmp_path / "night.wav").stdout)
    heard = rows_of(alone(bundle, "-", "--clips", tmp_path / "clips", data=data).stdout)
    assert_same_events(heard, expected)
    assert len(list(tmp_path.glob("clips/*/*.wav"))) == len(expected)


@pytest.mark.parametrize("name", ["arrays.npz", "graph0.onnx", "classifier.json"])
def test_a_file_that_was_cut_off_is_found(bundle, name):
    (path := bundle / "classifier" / name).write_bytes(path.read_bytes()[:-9])
    assert b"Copy the bundle again" in alone(bundle, "-", status=1).stderr


def test_exporting_again_keeps_what_the_user_put_there(bundle):
    (bundle / "venv").mkdir()
    (bundle / "run.py").write_text("mine")
    run("export", WITH_VERDICTS, "--bundle", bundle)
    assert (bundle / "venv").exists() and (bundle / "run.old1.py").read_text() == "mine"
    assert '"chirp"' not in (bundle / "classifier/classifier.json").read_text()


@pytest.mark.parametrize("step", ["_copy_code", "write_finder"])
def test_a_killed_first_export_can_be_run_again(exported, tmp_path, monkeypatch, step):
    def killed(*_):
        shutil.copytree(tmp_path / "first", tmp_path / "left")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(f"foac.monitoring.live.bundle.writing.{step}", killed)
        run("export", VERSION_2, "--bundle", tmp_path / "first", status=130)
    run("export", VERSION_2, "--bundle", tmp_path / "left")
    assert set(contents(tmp_path / "left")) == set(contents(exported))


def test_a_failed_graph_is_told_and_not_blamed_on_the_user(tmp_path, monkeypatch):
    def fail(*_, **options):
        assert options["dynamo"]
        raise torch.onnx.OnnxExporterError("no such operation")

    monkeypatch.setenv("FOAC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(torch.onnx, "export", fail)
    message = run("export", VERSION_2, "--bundle", tmp_path / "b", status=1).stderr
    assert "(no such operation)" in message and "Enrol" not in message
    done = run("scan", VERSION_2, write(tmp_path / "a.wav", NIGHT))
    assert "They run in torch" in done.stderr and len(rows_of(done.stdout_bytes)) >= 2


def test_another_folder_is_left_alone(tmp_path):
    (own := tmp_path / "foac").mkdir()
    assert "is not a bundle" in run("export", VERSION_2, "--bundle", tmp_path, status=1).stderr
    assert list(tmp_path.iterdir()) == [own]
