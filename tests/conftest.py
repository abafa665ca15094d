import atexit
import functools
import gc
import os
import signal
from types import SimpleNamespace

import pytest
from hypothesis import settings

from hosts import serving

os.environ["FOAC_DEVICE"] = "cpu"
os.environ["DVC_NO_ANALYTICS"] = "1"
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ["OMP_NUM_THREADS"] = "1"
os.environ["no_proxy"] = "127.0.0.1"
for role in ("AUTHOR", "COMMITTER"):
    os.environ[f"GIT_{role}_NAME"] = "foac"
    os.environ[f"GIT_{role}_EMAIL"] = "foac@localhost"

# A shell starts background jobs with Ctrl-C ignored, which child processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    """The default encoders must be downloaded, and their graph takes half a minute to make."""
    named = item.callspec.params.values() if hasattr(item, "callspec") else []
    if "hub" in item.fixturenames or any(isinstance(v, str) and v == "tones" for v in named):
        item.add_marker("slow")


def pytest_sessionfinish():
    """Or pytest would spend seconds on collecting garbage among all that has been imported."""
    gc.freeze()
    atexit.register(gc.unfreeze)


@pytest.fixture(scope="session", autouse=True)
def shared_reference_sounds():
    from foac.monitoring.classifier.fitting.synthetic import reference_sounds

    made = functools.lru_cache(8)(lambda length: list(reference_sounds(length)))
    with pytest.MonkeyPatch.context() as patch:
        for module in ("feature_set", "fitting.verifier"):
            patch.setattr(f"foac.monitoring.classifier.{module}.reference_sounds", made)
        yield


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """No test reads or fills the user's cache of graphs. The workers share one."""
    own = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "FOAC_CACHE",
            str((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "graphs"),
        )
        yield


@pytest.fixture
def host():
    with serving() as server:
        yield server


@pytest.fixture
def waits(monkeypatch):
    """The seconds that downloads would have waited."""
    waited = []
    monkeypatch.setattr(
        "foac.research.datasets.remote.client.time", SimpleNamespace(sleep=waited.append)
    )
    return waited


@pytest.fixture(scope="session")
def hub():
    """For tests of the default encoders."""
    from foac.core.errors import FoacError
    from foac.monitoring.classifier.features.encoder_set import find_encoders

    try:
        find_encoders(None)
    except FoacError as error:
        pytest.skip(f"huggingface.co can't be reached: {error}")


@pytest.fixture(scope="session")
def tones(hub, tmp_path_factory):
    """The file of a default classifier for two tones, `low` (440 Hz) and `high`."""
    from enrolling import run, tone_folders

    folder = tmp_path_factory.mktemp("tones")
    run("enroll", tone_folders(folder / "examples"), "-o", folder / "tones.foac")
    return folder / "tones.foac"


@pytest.fixture(scope="session")
def small_encoder(tmp_path_factory):
    """A quick encoder that needs no network."""
    from common import tiny_whisper

    return tiny_whisper(tmp_path_factory.mktemp("whisper"))


@pytest.fixture(scope="session")
def quick(small_encoder):
    """A classifier that is quick enough for long recordings."""
    import foac
    from enrolling import beep_examples

    return foac.enroll(beep_examples(), sample_rate=16_000, encoder=small_encoder, seconds=1)


@pytest.fixture(scope="session")
def quick_file(quick, tmp_path_factory):
    quick.save(path := tmp_path_factory.mktemp("quick") / "quick.foac")
    return path


@pytest.fixture
def field(quick_file, tmp_path, monkeypatch):
    """A survey whose candidates are given."""
    from fieldwork import Fieldwork

    monkeypatch.chdir(tmp_path)
    yield (made := Fieldwork(quick_file, monkeypatch))
    made.close()
