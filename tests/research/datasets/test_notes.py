import numpy as np
import torch

from foac.audio.logmel import FrontEnd, LogMel
from foac.audio.windows.filters import loudest_window
from foac.core.tables import read_table
from foac.research.datasets.notes import PITCHES, PROGRAMS, Notes, Renderer
from foac.research.datasets.pack import pack
from foac.research.datasets.source import DownloadJob


def test_every_note_sounds_and_no_two_instruments_are_the_same():
    render, log_mel = Renderer(16_000), LogMel(FrontEnd())
    assert len(PROGRAMS) == 100
    distances = []
    for pitch in PITCHES:
        notes = np.stack([loudest_window(render(p, pitch, 100, 1), 16_000) for p in PROGRAMS])
        peaks = np.abs(notes).max(axis=1)
        assert ((peaks > 1e-3) & (peaks < 10)).all()
        spectra = log_mel(torch.from_numpy(notes)).flatten(1)
        distances.append(torch.pdist(spectra) / spectra.shape[1] ** 0.5)
    # The RMS difference of log-Mels. Programs that share their samples are below 0.1.
    assert torch.stack(distances).min() > 0.1
    assert torch.stack(distances).median(dim=0).values.min() > 1


def test_clips_vary_in_pitch_and_repeat_exactly(tmp_path):
    source, job = Notes(seconds=0.2, instruments=2), DownloadJob("notes", 16_000, *[tmp_path] * 3)
    first, second = list(source.clips(job)), list(source.clips(job))
    assert len({clip.group for clip in first}) == len(first) == 2 * 48
    assert all(np.array_equal(a.audio, b.audio) for a, b in zip(first, second, strict=True))


def test_a_repeated_pitch_is_no_copy_even_at_equal_level(tmp_path):
    source = Notes(seconds=0.2, instruments=2, clips_per_class=100)
    pack(source, DownloadJob("notes", 16_000, *[tmp_path] * 3), tmp_path / "out")
    clips = read_table(tmp_path / "out/clips.csv")
    assert (clips.digest.nunique(), clips.group.nunique()) == (200, 96)
