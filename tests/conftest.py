import os
from types import SimpleNamespace

import pytest
from hypothesis import settings

from hosts import serving

os.environ["FOAC_DEVICE"] = "cpu"
os.environ["DVC_NO_ANALYTICS"] = "1"
os.environ["no_proxy"] = "127.0.0.1"
for role in ("AUTHOR", "COMMITTER"):
    os.environ[f"GIT_{role}_NAME"] = "foac"
    os.environ[f"GIT_{role}_EMAIL"] = "foac@localhost"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def host():
    with serving() as server:
        yield server


@pytest.fixture
def waits(monkeypatch):
    """The seconds that downloads would have waited."""
    waited = []
    monkeypatch.setattr("foac.datasets.remote.client.time", SimpleNamespace(sleep=waited.append))
    return waited
