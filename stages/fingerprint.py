"""Stage `fingerprint`."""

from pathlib import Path

from foac.core.files import atomic_folder, file_digest, write_json
from foac.core.imports import imported_files, module_file
from foac.methods.registry import find_recipe
from pipeline import paths
from pipeline.command import run
from pipeline.params import Params


def main() -> None:
    """Hash each method's code and list the blends in use, so an edit reruns only what it must."""
    params = Params()
    root = Path(__file__).parent
    with atomic_folder(paths.data("fingerprints")) as folder:
        for name, entry in params["methods"].items():
            start = module_file(root, f"foac.methods.{entry.get('method', name)}")
            files = sorted(imported_files(root, start)) if start else []
            digests = {path.relative_to(root).as_posix(): file_digest(path) for path in files}
            write_json(folder / f"{name}.json", digests)
    entries = {name: params[f"methods.{name}"] for name in params["grid.methods"]}
    used = {find_recipe(name, entry).settings.encoder for name, entry in entries.items()}
    plan = {
        name: {
            "blend": blend,
            "encoders": {part: params[f"encoders.{part}"] for part in blend["parts"]},
            "features": params["features"],
        }
        for name, blend in params["blends"].items()
        if name in used
    }
    write_json(paths.data("blend_plan.json"), plan)


if __name__ == "__main__":
    run(main)
