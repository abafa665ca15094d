"""The figures that the paper (Li et al.) prints."""

METHODS = ("feat", "l3net", "dprotonet", "openfeat", "tane", "gel", "opp", "met", "aifp")
NAMES = {"aifp_released": "aifp"}  # the paper's names for our other entries
_DATASETS = ("ls100", "nsynth100", "fsc89")

# Table IV, and Section IV-H for `domestic`: base classes and clips, novel classes and clips.
DIVISIONS = {
    "ls100": (60, 30_000, 40, 20_000),
    "nsynth100": (60, 12_000, 40, 4_500),
    "fsc89": (60, 48_000, 29, 15_000),
    "domestic": (24, 960, 10, 400),
}

# For each of `_DATASETS`: accuracy and AUROC with one shot, then with five.
_TABLE_VII = """
feat      85.36 82.18 94.39 86.86 85.62 71.84 89.92 81.41 62.85 68.77 80.50 80.25
l3net     44.12 55.34 89.17 74.93 64.99 67.80 92.19 85.58 42.75 55.16 73.33 59.47
dprotonet 84.44 83.54 90.70 77.31 86.40 83.57 94.19 84.34 52.83 63.32 72.50 63.42
openfeat  80.50 85.86 89.21 91.73 62.17 74.03 75.86 81.88 30.08 53.70 50.72 63.96
tane      85.74 78.89 94.95 84.14 84.87 77.21 92.49 80.65 63.31 70.72 80.80 79.38
gel       84.47 84.95 93.92 92.00 67.93 75.50 82.44 84.48 32.21 56.59 58.65 67.73
opp       84.11 79.79 94.80 81.95 83.05 76.03 90.57 77.02 62.36 69.23 80.46 74.44
met       84.46 83.82 89.44 87.52 85.42 83.81 92.56 88.76 60.85 69.79 75.80 79.08
aifp      85.98 90.55 95.25 92.38 88.05 85.67 94.30 91.26 63.62 71.24 80.83 82.06
"""

_TABLE_XII = """
feat      77.53 64.62 87.31 65.81
l3net     73.42 69.15 77.49 70.35
dprotonet 70.47 69.11 80.62 71.44
openfeat  66.13 53.20 70.88 53.29
tane      73.24 69.38 74.00 69.98
gel       76.20 58.15 74.29 68.71
opp       77.79 64.04 85.40 65.57
met       70.25 55.15 84.76 56.24
aifp      79.51 70.33 87.32 71.58
"""

_TABLE_XI = """
none           80.11 70.05 80.99 82.88 80.11 70.76 90.22 82.33 60.50 65.78 75.44 74.30
papn           84.79 74.86 81.34 84.81 85.44 81.60 91.79 86.35 61.97 66.22 78.27 76.00
pgoc           83.50 78.90 85.56 85.50 82.23 83.22 91.12 88.32 61.33 66.59 76.40 75.66
pgoc_papn      84.82 80.69 86.33 85.91 85.67 84.31 92.81 90.50 62.46 67.98 78.78 80.01
pgfc           83.97 71.41 84.77 83.33 83.10 74.33 92.97 84.73 62.70 66.30 77.45 75.23
pgfc_papn      84.94 80.62 88.29 87.90 86.41 81.61 93.73 86.42 62.99 67.13 78.45 79.32
pgfc_pgoc      85.10 82.72 93.64 90.89 86.64 84.40 94.04 89.94 63.11 68.42 78.45 76.20
pgfc_pgoc_papn 85.98 90.55 95.25 92.38 88.05 85.67 94.30 91.26 63.62 69.22 78.93 82.06
"""

_PAIRS = (
    ("fsc89", "nsynth100"),
    ("fsc89", "ls100"),
    ("nsynth100", "fsc89"),
    ("nsynth100", "ls100"),
    ("ls100", "fsc89"),
    ("ls100", "nsynth100"),
)

# For each of `_PAIRS`: accuracy, then for each again: AUROC.
_TABLES_IX_X = """
feat      39.38 41.94 40.75 42.76 35.78 55.13 30.82 42.18 50.26 54.33 30.17 56.32
l3net     72.62 69.42 56.07 58.50 43.57 63.06 63.47 60.97 45.21 41.82 43.57 62.90
dprotonet 70.13 71.19 49.28 51.87 44.44 65.76 58.16 63.03 46.70 53.92 42.03 65.19
openfeat  21.65 54.37 25.64 38.28 32.60 48.82 23.86 56.12 22.14 35.56 31.69 62.88
tane      61.43 61.78 43.14 33.72 42.24 64.41 51.38 53.79 53.62 22.19 38.40 54.62
gel       66.10 42.36 39.70 53.27 41.05 64.11 65.27 44.63 33.66 56.27 41.04 63.63
opp       67.80 58.71 42.01 42.59 43.39 65.65 50.91 52.14 52.77 50.98 40.98 52.68
met       41.26 43.51 45.85 35.83 41.06 53.11 36.38 37.08 43.89 33.22 42.52 60.00
aifp      74.20 72.18 56.98 61.28 48.28 67.23 66.97 63.11 54.94 57.63 44.13 65.35
"""

# Millions of MACs, seconds, millions of parameters.
_TABLE_VIII = """
feat      7241 4.41 12.38
l3net     1973 3.24 11.33
dprotonet 1973 3.40 11.37
openfeat  28213 6.63 11.34
tane      30102 7.14 15.86
gel       28268 7.54 11.59
opp       30103 7.66 24.49
met       7242 4.55 12.38
aifp      2259 3.37 15.02
"""


def _rows(text: str) -> dict[str, list[float]]:
    lines = map(str.split, text.strip().splitlines())
    return {name: [float(value) for value in values] for name, *values in lines}


def _by_dataset(
    text: str, datasets: tuple[str, ...] = _DATASETS
) -> dict[tuple[str, str, str, str], float]:
    columns = [
        (dataset, setting, measure)
        for dataset in datasets
        for setting in ("one_shot", "few_shot")
        for measure in ("accuracy", "auroc")
    ]
    return {
        (dataset, name, setting, measure): value
        for name, values in _rows(text).items()
        for (dataset, setting, measure), value in zip(columns, values, strict=True)
    }


# By dataset, method, setting and measure.
SCORES = _by_dataset(_TABLE_VII) | _by_dataset(_TABLE_XII, ("domestic",))
ABLATION = _by_dataset(_TABLE_XI)  # by dataset, case, setting and measure
COST = _rows(_TABLE_VIII)
TRANSFER = {
    (source, target, method, measure): values[offset + column]
    for method, values in _rows(_TABLES_IX_X).items()
    for measure, offset in (("accuracy", 0), ("auroc", len(_PAIRS)))
    for column, (source, target) in enumerate(_PAIRS)
}
