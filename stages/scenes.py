"""Stage `scenes`: draws made-up episodes, on which the detector is trained."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

from foac.core.storage.files import atomic_folder
from foac.research.events.settings import SceneSettings
from foac.research.events.storage import write_episodes


def main() -> None:
    """Draw `scenes.batches` batches of episodes. No recording is used."""
    with atomic_folder(paths.data("detector", "scenes")) as folder:
        write_episodes(folder, Params().block("scenes", SceneSettings))


if __name__ == "__main__":
    run(main)
