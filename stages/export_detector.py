"""Stage `export_detector`: writes the trained network with its ONNX graph, as foac ships it."""

from pipeline import paths
from pipeline.command import run

from safetensors.torch import load_file

from foac.monitoring.classifier.fitting.network import Network
from foac.research.events.exporting import write_detector


def main() -> None:
    """Write the file that FOAC_DETECTOR may name."""
    network = Network().eval()
    network.load_state_dict(load_file(paths.needed("detector", "trained", "weights.safetensors")))
    write_detector(paths.data("detector", "detector.safetensors"), network)


if __name__ == "__main__":
    run(main)
