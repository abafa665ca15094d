"""Stage `fingerprint`."""

from pathlib import Path

from foac.core.files import atomic_folder, file_digest, write_json
from foac.core.imports import imported_files, module_file
from pipeline import paths
from pipeline.command import run
from pipeline.params import Params


def main() -> None:
    """Hash the code that each method imports, so that an edit retrains only what it touches."""
    params = Params()
    root = Path(__file__).parent
    with atomic_folder(paths.data("fingerprints")) as folder:
        for name, entry in params["methods"].items():
            start = module_file(root, f"foac.methods.{entry.get('method', name)}")
            files = sorted(imported_files(root, start)) if start else []
            digests = {path.relative_to(root).as_posix(): file_digest(path) for path in files}
            write_json(folder / f"{name}.json", digests)


if __name__ == "__main__":
    run(main)
