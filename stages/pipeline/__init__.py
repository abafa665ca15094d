"""What the stage scripts share: params.yaml, the paths, fingerprints and the command line."""

import gc
import sys
from pathlib import Path

from pipeline.startup import guard_script

# Python would spend a quarter of torch's import looking for garbage. Scripts import this first.
gc.set_threshold(200_000)

_script = Path(getattr(sys.modules["__main__"], "__file__", "")).resolve()
if _script.suffix == ".py" and _script.parent == Path(__file__).resolve().parents[1]:
    guard_script()
