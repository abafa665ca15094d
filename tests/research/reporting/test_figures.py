"""The report's figures."""

import pandas as pd

from foac.research.reporting import figures


def test_the_openness_curve_shows_its_intervals():
    cells = {"openness": [5, 20], "value": [90.0, 80.0], "interval": [1.0, 3.0]}
    (axes,) = figures.openness(pd.DataFrame(cells | {"method": "aifp"})).axes
    (band,) = axes.collections
    corners = set(map(tuple, band.get_paths()[0].vertices))
    assert corners == {(5, 89), (5, 91), (20, 77), (20, 83)}
