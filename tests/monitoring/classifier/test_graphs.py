"""The encoders as a graph: commands start without torch, and the cache may be lost."""

import os
import sys

import numpy as np
import pytest

import foac
from common import write
from enrolling import recording, take
from foac.monitoring.classifier.features.networks import run
from streams import finish

TRAINING = {"torch", "torchaudio", "timm", "transformers", "sklearn", "scipy", "dvc", "matplotlib"}
_LOADED = """
import sys
from foac.cli.main import app
app(standalone_mode=False)
print(*sys.modules)
"""


@pytest.mark.parametrize("command", ["classify", "scan", "info"])
def test_no_library_for_training_is_loaded(tones, tmp_path, command):
    audio = [] if command == "info" else [write(tmp_path / "a.wav", recording(8, [(3, 440)]))]
    printed = finish([sys.executable, "-c", _LOADED, command, tones, *audio]).stdout.decode()
    *result, loaded = printed.splitlines()
    assert "low" in "".join(result) and not TRAINING & set(loaded.split())


@pytest.mark.parametrize("length", [4_000, 9_999, 24_000])
def test_the_graph_gives_torchs_features(tones, length):
    extractor = foac.load(tones)._model.support.features.extractor
    windows = np.stack([np.resize(take(hz, 1), length) for hz in (440, 3_000)]).astype(np.float32)
    expected = run(extractor.network, windows, is_exact=True)
    assert np.linalg.norm(extractor.graph(windows) - expected) < 1e-3 * np.linalg.norm(expected)


def test_a_cache_that_is_damaged_or_unusable_changes_no_result(
    quick_file, tmp_path, monkeypatch, capsys
):
    def score():
        return foac.load(quick_file).classify(take(440, 1), 16_000).score[0]

    expected, source = score(), foac.load(quick_file)._model.support.features.extractor.graph.source
    monkeypatch.setattr("foac.monitoring.classifier.features.tracing.traced", lambda *_: source)
    monkeypatch.setenv("FOAC_CACHE", str(tmp_path))
    assert score() == expected
    (graph,) = tmp_path.glob("*.graph")
    os.truncate(graph, (size := graph.stat().st_size) // 2)
    assert score() == expected and graph.stat().st_size == size
    monkeypatch.setenv("FOAC_CACHE", str(graph / "inside a file"))
    assert score() == expected and "Set FOAC_CACHE" in capsys.readouterr().err
