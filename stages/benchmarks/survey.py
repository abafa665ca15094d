"""How the time to scan, rescan and summarise a survey grows with its number of recordings."""

from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import soundfile
import typer
from scipy import signal

from benchmarks.commands import FOAC, Run, Words, timed
from foac.monitoring.api import enroll

_RATE_HZ, _SITES, _CALL_IN = 16_000, 25, 10  # a call is in one of so many recordings


def _second(seed: int, has_call: bool) -> np.ndarray:
    samples = 0.003 * np.random.default_rng(seed).standard_normal(_RATE_HZ)
    call = signal.chirp(np.arange(3_200) / _RATE_HZ, 2_000, 0.2, 4_000) * np.hanning(3_200) ** 0.3
    samples[6_400:9_600] += 0.2 * has_call * call
    return samples


def _write_survey(folder: Path, count: int) -> None:
    """Each site records a second in every half hour."""
    for number in range(count):
        start = datetime(2024, 5, 1) + timedelta(minutes=30 * (number // _SITES))
        path = folder / f"site{number % _SITES}" / f"{start:%Y%m%d_%H%M%S}.wav"
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, _second(number, number % _CALL_IN == 0), _RATE_HZ)


def main(
    counts: Annotated[list[int] | None, typer.Argument(metavar="[RECORDINGS]...")] = None,
    source: Annotated[
        Path | None, typer.Option(help="Time the foac in this `stages` folder of another commit.")
    ] = None,
) -> None:
    """Whole commands on made-up recordings of a second. By default there are 5,000 and 50,000."""
    variables, first = {"PYTHONPATH": str(source.resolve())} if source else {}, dict[str, Run]()
    for count in counts or [5_000, 50_000]:
        with TemporaryDirectory() as temporary:
            file, audio, found = (Path(temporary, name) for name in ("c.foac", "in", "found"))
            examples = [_second(10**6 + seed, has_call=True) for seed in range(5)]
            enroll({"call": examples}, sample_rate=_RATE_HZ).save(file)
            _write_survey(audio, count)
            scan: Words = ["scan", file, audio, "-o", found]
            commands: dict[str, Words] = {
                "scan": scan,
                "rescan": scan,
                "summary": ["summary", found],
            }
            runs = {
                name: timed([*FOAC, *words], 1, **variables) for name, words in commands.items()
            }
        typer.echo(f"{count:,} recordings, {runs['summary'].table().events.sum():,} events")
        for name, run in runs.items():
            growth = f": {run.seconds / first[name].seconds:.1f}×" if first else ""
            typer.echo(f"  {name}: {run.seconds:.1f} s, {run.peak_mb:.0f} MB{growth}")
        first = first or runs
