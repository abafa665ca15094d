"""Stage `fingerprint`: hashes the code of each stage, method, encoder and dataset."""

from pathlib import Path
from typing import Any

from pipeline import paths
from pipeline.command import run
from pipeline.fingerprints import code_fingerprint
from pipeline.params import Params
from pipeline.plan import plan_blends, plan_encoders, plan_experiments

from foac.core.storage.files import atomic_folder, write_json


def main() -> None:
    """Write the small files that stand for code in dvc.yaml, so an edit reruns only its users."""
    params = Params()
    experiments = plan_experiments(params)
    files: dict[str, Any] = {"blends": plan_blends(params)}
    for script in Path(__file__).parent.glob("*.py"):
        files[f"stages/{script.stem}"] = code_fingerprint(script.stem)
    for name in params["grid.datasets"]:
        module = "folder" if name in params["folders"] else name
        files[f"datasets/{name}"] = code_fingerprint(f"foac.research.datasets.{module}")
    files |= {f"encoders/{name}": p for name, p in plan_encoders(params, experiments).items()}
    files |= {f"experiments/{name}": plan for name, plan in experiments.items()}
    with atomic_folder(paths.data("fingerprints")) as folder:
        for name, content in files.items():
            write_json(folder / f"{name}.json", content)


if __name__ == "__main__":
    run(main)
