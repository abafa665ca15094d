"""Times finding, reading and pairing label files, for 1,000 and for 10,000 recordings."""

import tempfile
import time
from pathlib import Path

from foac.monitoring.classifier.enrolment.examples import Examples

_COUNTS, _REPEATS = (1_000, 10_000), 3
_LAYOUTS = {"one folder": "{}", "a folder each, one name": "{}/night"}


def main() -> None:
    """How the time to read label files grows with their number. No audio is decoded."""
    for title, layout in _LAYOUTS.items():
        few_s, many_s = (_seconds(layout, count) for count in _COUNTS)
        print(f"{title}: {few_s:.2f} s and {many_s:.2f} s, {many_s / few_s:.1f} times as long")


def _seconds(layout: str, count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            (stem := Path(folder, layout.format(number))).parent.mkdir(exist_ok=True)
            stem.with_suffix(".wav").touch()
            stem.with_suffix(".txt").write_text("0.5\t0.9\twren\n", encoding="utf-8")
        times_s = []
        for _ in range(_REPEATS):
            start_s = time.process_time()
            Examples(folder)
            times_s.append(time.process_time() - start_s)
    return min(times_s)
