"""Writes a bundle: a copy of the code that scans and listens, and the classifier."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

from foac.audio.folders import is_litter
from foac.core.errors import FoacError
from foac.core.storage.copies import keep_if_different
from foac.core.storage.files import atomic, prepare_folder
from foac.monitoring.classifier.features.extractors import StatisticsExtractor
from foac.monitoring.classifier.features.graphs import is_traceable
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.live.bundle.storage import DESCRIPTION, write_finder

_LIBRARY = Path(__file__).parents[3]
_MODULES = {  # `**/*` takes in the subfolders
    "core": "delimited errors escaping names progress",
    "core/storage": "files",
    "core/compute": "batches graphs scaling threads",
    "audio": "channels decode folders input_log inputs offset recordings samples site_folders "
    "formats/*",
    "audio/windows": "filters",
    "monitoring": "detector/**/* live/*",
    "monitoring/labels": "events",
    "monitoring/live/bundle": "program storage",
}
_PACKAGE = '"""The part of foac that scans and listens."""\n'
_FILES = ("README.txt", "requirements.txt", "run.py")


def write_bundle(folder: Path, model: Model) -> None:
    """In an earlier bundle, only foac's own files are replaced. So a venv in there stays."""
    folder = folder.resolve()
    if os.path.lexists(folder) and not _is_ours(folder):
        raise FoacError(f"{folder}: exists, and is not a bundle. Choose a new or an empty folder")
    finder = _standing_alone(model)
    prepare_folder(folder)
    with atomic(folder / "foac") as code, atomic(folder / "classifier") as classifier:
        _copy_code(code)
        classifier.mkdir()
        write_finder(classifier, finder)
    for name in _FILES:
        with atomic(folder / name) as draft:
            shutil.copyfile(Path(__file__).with_name("files") / name, draft)
            keep_if_different(folder / name, draft)


def _is_ours(folder: Path) -> bool:
    """Empty, or a bundle, or what a killed export left of one."""
    if (folder / "classifier" / DESCRIPTION).is_file():
        return True
    if (start := folder / "foac/__init__.py").is_file():
        return start.read_text("latin-1") == _PACKAGE
    return folder.is_dir() and all(is_litter(path.name) for path in folder.iterdir())


def _standing_alone(model: Model) -> Finder:
    """With the encoders' graph in the place of the extractor."""
    finder = model.finder()
    if (extractor := model.fits.extractor) is None:
        return finder
    if (graph := extractor.graph) is None:
        if isinstance(extractor, StatisticsExtractor) and is_traceable(extractor.encoders):
            raise FoacError(
                "--bundle needs the encoders as an ONNX graph, which failed for the cause above. "
                "Other versions of torch and onnxscript may make one"
            )
        raise FoacError(
            "--bundle needs frozen timm or Whisper encoders, and this classifier has another "
            "kind or a trained head. Enrol its examples again, without --encoder"
        )
    cutter = replace(finder.scanner.cutter, network=graph)
    return replace(finder, scanner=replace(finder.scanner, cutter=cutter))


def _copy_code(target: Path) -> None:
    for package, names in _MODULES.items():
        for name in ["__init__", *names.split()]:
            for path in (_LIBRARY / package).glob(f"{name}.py"):
                (copy := target / path.relative_to(_LIBRARY)).parent.mkdir(
                    parents=True, exist_ok=True
                )
                shutil.copyfile(path, copy)
    (target / "__init__.py").write_text(_PACKAGE)
