"""Records the source files that a stage really runs, and the data files that it really opens."""

import sys
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import safetensors

from common import ROOT

_opened = []  # a set for each watch that is on
sys.addaudithook(lambda event, args: event == "open" and _opened and _opened[-1].add(args[0]))


@contextmanager
def watching():
    """Gives two sets, filled at the end: names under stages/, and paths that were opened."""
    ran, opened, codes, previous = set(), set(), set(), sys.gettrace()

    def safe_open(path, *arguments, **options):
        _opened[-1].add(path)
        return safetensors.safe_open(path, *arguments, **options)

    _opened.append(set())
    with (
        patch("safetensors.torch.safe_open", safe_open),
        patch("foac.core.storage.tensor_files.safe_open", safe_open),
    ):
        sys.settrace(lambda frame, *_: codes.add(frame.f_code.co_filename))
        try:
            yield ran, opened
        finally:
            sys.settrace(previous)
            opened |= {Path(name) for name in _opened.pop() if isinstance(name, str | Path)}
    source = ROOT / "stages"
    ran |= {
        Path(name).relative_to(source).as_posix() for name in codes if name.startswith(str(source))
    }
