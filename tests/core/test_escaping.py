"""Users' names in paths."""

from hypothesis import given
from hypothesis import strategies as st

from foac.core.escaping import file_name


@given(st.text(min_size=1))
def test_any_name_makes_one_harmless_part_of_a_path(name):
    safe = file_name(name)
    assert safe and safe[0] != "." and not set(safe) & set("/\\\0") and len(safe.encode()) < 120
