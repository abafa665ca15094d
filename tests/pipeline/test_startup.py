"""A stage's script under the wrong Python, and under Ctrl-C."""

import os
import shutil
import subprocess
import sys

import pytest

from common import ROOT

SCRIPTS = sorted(path.name for path in ROOT.glob("stages/*.py"))
SCRIPT = """
from pipeline.command import run

from pathlib import Path
from foac.core.storage.files import atomic_folder
{top}

def main() -> None:
    import signal, time
    with atomic_folder(Path("out")):
        {work}
        for _ in range(6_000):
            time.sleep(0.01)

run(main)
"""
CTRL_C = "signal.raise_signal(signal.SIGINT)"
MODULES = {
    "pressed": f"import signal\n{CTRL_C}\n",
    "library": f"""
import signal

def disguise():
    try:
        {CTRL_C}
    except KeyboardInterrupt:
        raise RuntimeError("something else")

class Careless:
    def __del__(self):
        {CTRL_C}
""",
}


def run_script(*words, cwd):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    return subprocess.run(
        [sys.executable, *words], cwd=cwd, env=environment, capture_output=True, text=True
    )


@pytest.fixture
def run_with(tmp_path):
    """Runs a stage that has these lines among its imports and in its work."""

    def run(top="", work="pass"):
        for name in ("pipeline", "foac"):
            shutil.copytree(ROOT / "stages" / name, tmp_path / "stages" / name)
        for name, code in (MODULES | {"stage": SCRIPT.format(top=top, work=work)}).items():
            (tmp_path / f"stages/{name}.py").write_text(code)
        return run_script("stages/stage.py", cwd=tmp_path)

    return run


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_python_without_the_dependencies_gets_one_line(tmp_path, script):
    done = run_script("-S", ROOT / "stages" / script, cwd=tmp_path)  # -S: no site-packages
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert sys.executable in done.stderr and ".venv/bin/activate" in done.stderr


def test_a_dependency_that_is_missed_during_the_work_gets_one_line(run_with):
    done = run_with(work="import absent")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "No module named 'absent'" in done.stderr


def test_a_mistake_in_the_projects_own_code_keeps_its_traceback(run_with):
    assert "Traceback" in run_with(top="from foac.core.storage.files import absent").stderr


@pytest.mark.parametrize(
    "lines",
    [
        {"top": "import pressed"},
        {"work": CTRL_C},
        {"work": "import pressed"},
        {"top": "import library", "work": "library.disguise()"},
        {"top": "import library", "work": "library.Careless()"},
    ],
)
def test_ctrl_c_gives_one_line_and_leaves_no_draft(run_with, tmp_path, lines):
    done = run_with(**lines)
    assert (done.returncode, done.stderr.count("\n")) == (130, 1), done.stderr
    assert "dvc repro" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["stages"]


def test_a_stage_that_ends_leaves_no_lock_behind():
    """Unless processes are forked, a progress bar's lock has a name, and Python warns of it."""
    program = """
import multiprocessing
from foac.core.progress import progress
from pipeline.command import run
multiprocessing.set_start_method("spawn")
run(lambda: print(sum(progress(range(4), "adding"))))
"""
    done = run_script("-c", program, cwd=ROOT / "stages")
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, "6", "")
