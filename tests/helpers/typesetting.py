"""Compiles LaTeX, where it is installed."""

import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex or pdftotext is not installed",
)


def document(body):
    return (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )


def typeset(folder, source):
    """The text of the PDF."""
    (folder / "paper.tex").write_text(source, "utf-8")
    for _ in range(2):  # the second pass fills in the references
        words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        done = subprocess.run(words, cwd=folder, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout
    return subprocess.check_output(["pdftotext", "-layout", folder / "paper.pdf", "-"], text=True)
