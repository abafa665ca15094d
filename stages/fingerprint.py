"""Stage `fingerprint`: validates params.yaml, and hashes the code that each stage will run."""

from pathlib import Path

from pipeline import paths
from pipeline.command import run
from pipeline.params import MissingKey, Params
from pipeline.plan import fingerprint_files
from pipeline.schema import check_params

from foac.core.errors import FoacError
from foac.core.storage.files import atomic_folder, write_json, write_text


def main() -> None:
    """Refuse a params.yaml with an unknown key or an impossible value, before any work."""
    params = Params()
    try:
        check_params(params)
    except MissingKey:
        raise  # its message names the file already
    except FoacError as error:
        raise FoacError(f"params.yaml: {error}") from None
    scripts = [script.stem for script in Path(__file__).parent.glob("*.py")]
    with atomic_folder(paths.data("fingerprints")) as folder:
        for name, content in fingerprint_files(params, scripts).items():
            write_json(folder / f"{name}.json", content)
    # Always the same, so the stages that wait for this one don't rerun when params change.
    write_text(paths.data("checks", "params"), "ok\n")
    # Stages depend on the digest of the dataset `unknown_from`. DVC spells an empty one "None".
    write_text(paths.data("digests", "None"), "no dataset\n")


if __name__ == "__main__":
    run(main)
