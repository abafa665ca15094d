"""Stage `pretrain`: trains an encoder on a dataset's base classes."""

from pipeline import paths
from pipeline.command import run
from pipeline.fingerprints import planned, write_unused
from pipeline.params import Params

from foac.core.files import write_text


def main(dataset: str, encoder: str) -> None:
    """Pre-train ENCODER on DATASET's base classes, or fetch it if frozen. A stopped run resumes."""
    if planned(f"encoders/{encoder}").get("used", True):
        from pipeline.pretraining import pretrain  # only now, since it imports torch

        pretrain(Params(), dataset, encoder, script=__file__)
    else:
        write_unused(paths.data("encoders", dataset, encoder), encoder)
        write_text(paths.results(dataset, "pretrain", f"{encoder}.csv"), "epoch,loss,accuracy\n")


if __name__ == "__main__":
    run(main)
