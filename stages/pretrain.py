"""Stage `pretrain`."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
from safetensors.torch import save_file

from foac.core.arrays import open_rows
from foac.core.compute import state_of
from foac.core.files import atomic_folder, file_digest, fingerprint
from foac.core.tables import read_table, write_table
from foac.encoders.pretraining import EncoderSettings, Pretraining, PretrainSettings, Start
from foac.encoders.resnet import save_encoder
from pipeline import paths
from pipeline.command import run
from pipeline.params import Params


def main(dataset: str, encoder: str) -> None:
    """Pre-train ENCODER on the base classes of DATASET. An interrupted run resumes."""
    params = Params()
    settings = params.block("pretrain", PretrainSettings)
    kind = params.block(f"encoders.{encoder}", EncoderSettings)
    weights = params.block(f"datasets.{dataset}.pretrain", Start).weights
    epochs, seed = params["grid.pretrain.epochs"], params["seed"]
    inputs = [
        paths.needed("features", f"{dataset}.npy"),
        paths.needed("splits", dataset, "clips.csv"),
    ]
    features = open_rows(inputs[0])
    base = read_table(inputs[1]).query("role == 'base'")
    classes, labels = np.unique(base.label, return_inverse=True)

    code = sorted(Path(inspect.getfile(Pretraining)).parent.glob("*.py"))
    digests = [file_digest(path) for path in inputs + code]
    run_id = fingerprint(digests, settings.model_dump(), kind.model_dump(), weights, epochs, seed)
    checkpoint = paths.scratch("pretrain", f"{dataset}-{encoder}-{run_id}.safetensors")

    training = Pretraining(features.shape[1], len(classes), settings, kind, weights, seed)
    history = training.fit(features, base.row.to_numpy(), labels, epochs, checkpoint)
    front_end = params["features"] | {"seconds": params[f"datasets.{dataset}.download.seconds"]}
    with atomic_folder(paths.data("encoders", dataset, encoder)) as folder:
        save_encoder(training.encoder, front_end, folder / "encoder.safetensors")
        save_file(state_of(training.objective.augmented), folder / "augmented.safetensors")
    write_table(paths.results(dataset, "pretrain", f"{encoder}.csv"), pd.DataFrame(history))
    checkpoint.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
