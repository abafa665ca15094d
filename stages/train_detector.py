"""Stage `train_detector`: meta-trains the detector's network on the made-up scenes."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

from safetensors.torch import save_file

from foac.core.storage.files import atomic_folder
from foac.core.storage.tensor_files import state_of
from foac.research.events.settings import TrainingSettings
from foac.research.events.training import train


def main() -> None:
    """Train for `train_detector.steps` steps, and keep the last weights."""
    settings = Params().block("train_detector", TrainingSettings)
    network, losses = train(paths.needed("detector", "scenes"), settings)
    with atomic_folder(paths.data("detector", "trained")) as folder:
        save_file(state_of(network), folder / "weights.safetensors")
        losses.to_csv(folder / "loss.csv", index=False)


if __name__ == "__main__":
    run(main)
