"""Stage `check`: validates params.yaml."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import MissingKey, Params
from pipeline.schema import check_params

from foac.core.errors import FoacError
from foac.core.storage.files import write_text


def main() -> None:
    """Refuse a params.yaml with an unknown key or an impossible value, before any work."""
    params = Params()
    try:
        check_params(params)
    except MissingKey:
        raise  # its message names the file already
    except FoacError as error:
        raise FoacError(f"params.yaml: {error}") from None
    # Always the same, so the stages that wait for this one don't rerun when params change.
    write_text(paths.data("checks", "params"), "ok\n")


if __name__ == "__main__":
    run(main)
