"""All that a release offered is still there."""

import pytest

from common import ROOT
from surface import surface


@pytest.mark.parametrize(
    "pinned", sorted(ROOT.glob("tests/fixtures/*/surface.txt")), ids=lambda p: p.parent.name
)
def test_nothing_of_a_release_is_gone(pinned):
    today = set(surface())
    assert [line for line in pinned.read_text("utf-8").splitlines() if line not in today] == []
