"""Scans recordings, or listens, for this bundle's sounds. README.txt says how."""

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: this bundle needs Python 3.11 or later")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its threads would only take the encoders' cores
    sys.path.insert(0, str(here := Path(__file__).resolve().parent))
    try:
        import onnxruntime  # noqa: F401

        from foac.monitoring.live.bundle.program import main
    except ModuleNotFoundError as error:
        sys.exit(f"error: {error}. Run: pip install -r {here / 'requirements.txt'}")
    main(here / "classifier")
