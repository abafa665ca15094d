"""Writes a table as LaTeX that is ready to paste. It needs only the booktabs package."""

import re
from itertools import groupby

from foac.research.reporting.tables import Score, Table

PRINTED_NAMES = {
    "aifp": "AIFP",
    "aifp_own": "AIFP (own context)",
    "aifp_leak": "AIFP",
    "aifp_released": "AIFP (released)",
    "aifp_ce": "AIFP (cross-entropy)",
    "aifp_blend": "AIFP (blend)",
    "protonet": "ProtoNet",
    "protonet_ce": "ProtoNet (cross-entropy)",
    "feat": "FEAT",
    "l3net": "L³-Net",
    "dprotonet": "D-ProtoNet",
    "dprotonet_blend": "D-ProtoNet (blend)",
    "openfeat": "OpenFEAT",
    "tane": "TANE",
    "gel": "GEL",
    "opp": "OPP",
    "met": "MET",
    "oslo": "OSLO",
    "best": "foac best",
    "best_resnet18": "foac best (ResNet18)",
}
_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # or a rule and a row's end would take it for their option
    "*": "{*}",
    "±": r"$\pm$",
    "→": r"$\to$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "³": r"\textsuperscript{3}",
    "`": "",
}
_SHOTS = re.compile(r"(\w+-shot(?: \(`shot`\))?) (.+)")
_REMARK = re.compile(r"(.+) (\([^()]+\))")  # such as a p-value, after a cell's figure
_LINE_CHARACTERS = 55  # about what fills a line of the article class, with the columns' gaps


def latex(table: Table, names: dict[str, str]) -> str:
    """The best of each column is bold. `names` adds to the methods' printed names."""
    names = PRINTED_NAMES | names
    header, *body = table.grid()
    columns = list(zip(*body, strict=True))
    cells = [[_escape(_printed(label, table, names)) for label in columns[0]]] if body else []
    cells += map(_column, columns[1:])
    # A caption gets its number from LaTeX, so the paper's number is left out.
    title = re.sub(r"^(Table [IVX]+|Fig\. \d+[ab]?): (.)", lambda m: m[2].upper(), table.title)
    title = re.sub(r"(?<=^Difference from )\S+", lambda m: names.get(m[0], m[0]), title)
    characters = sum(max(map(len, texts)) for texts in [*cells[:1], *columns[1:]])
    wide = len(header) > 5 or characters > _LINE_CHARACTERS
    lines = [
        r"\begin{table*}",
        r"\centering",
        rf"\caption{{{_escape(_unmarked(title))}}}",
        rf"\label{{tab:{table.name}}}",
        *([r"\footnotesize\setlength{\tabcolsep}{4pt}"] if wide else []),
        rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}",
        r"\toprule",
        *_header(header),
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in zip(*cells, strict=True)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    for note in table.all_notes():
        note = re.sub(r"^(‡ )(\S+)(?=:)", lambda m: m[1] + names.get(m[2], m[2]), note)
        lines.append(rf"\par\smallskip{{\footnotesize {_escape(_unmarked(note))}}}")
    return "\n".join([*lines, r"\end{table*}", ""])


def _escape(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)


def _unmarked(markdown: str) -> str:
    return re.sub(r"\\(.)", r"\1", markdown)


def _printed(label: str, table: Table, names: dict[str, str]) -> str:
    name = table.names.get(label, "")
    return names.get(name, name) + label[len(name) :]


def _column(texts: tuple[str, ...]) -> list[str]:
    merits = [text.merit if isinstance(text, Score) else None for text in texts]
    rivals = [merit for merit in merits if merit is not None]
    best = max(rivals) if len(rivals) > 1 else float("nan")
    cells = map(_cell, texts)
    return [rf"\textbf{{{c}}}" if m == best else c for c, m in zip(cells, merits, strict=True)]


def _cell(text: str) -> str:
    """A remark in brackets gets a line of its own, or the table would run off the page."""
    text = re.sub(r"^-(?=\d+\.\d\d\b)", "$-$", _escape(text))
    if found := _REMARK.fullmatch(text):
        return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{found[1]}\\{found[2]}\end{{tabular}}"
    return text


def _header(header: list[str]) -> list[str]:
    """Two rows, if each column's heading starts with its number of shots."""

    def row(texts: list[str]) -> str:
        return " & ".join(_escape(text[:1].upper() + text[1:]) for text in texts) + r" \\"

    parts = [found for heading in header[1:] if (found := _SHOTS.fullmatch(heading))]
    if len(parts) < max(2, len(header) - 1):
        return [row(header)]
    spans, rules, first = [], [], 2
    for setting, columns in groupby(part[1] for part in parts):
        count = len(list(columns))
        spans.append(rf"\multicolumn{{{count}}}{{c}}{{{_escape(setting)}}}")
        rules.append(rf"\cmidrule(lr){{{first}-{first + count - 1}}}")
        first += count
    measures = [header[0], *(part[2] for part in parts)]
    return [" & ".join(["", *spans]) + r" \\", " ".join(rules), row(measures)]
