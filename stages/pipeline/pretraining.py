"""The work of the `pretrain` stage, from params to the encoder's files."""

from pipeline import paths
from pipeline.fingerprints import code_fingerprint
from pipeline.params import Params

import pandas as pd
from safetensors.torch import save_file

from foac.audio.logmel import FrontEnd
from foac.core.compute.arrays import open_rows
from foac.core.storage.files import atomic_folder, file_digest, fingerprint
from foac.core.storage.tensor_files import state_of
from foac.core.tables import read_table, write_table
from foac.encoders.base import EncoderSettings
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import save_encoder
from foac.research.datasets.roles import base_labels
from foac.research.pretraining.distributed import Distributed, process_group, writes_files
from foac.research.pretraining.loop import Pretraining
from foac.research.pretraining.settings import DatasetPretraining, PretrainBudget, PretrainSettings


def pretrain(params: Params, dataset: str, encoder: str, script: str) -> None:
    """With several processes, each runs `script` again."""
    kind = encoder_settings(params[f"encoders.{encoder}"], f"encoders.{encoder}")
    distributed = params.block("distributed", Distributed)
    if kind.frozen:
        with atomic_folder(paths.data("encoders", dataset, encoder)) as folder:
            model = new_encoder(kind, params.block("features", FrontEnd))
            save_encoder(model, folder / "encoder.safetensors")
        history = pd.DataFrame(columns=["epoch", "loss", "accuracy"])
        write_table(paths.results(dataset, "pretrain", f"{encoder}.csv"), history)
    elif distributed.needs_launch():
        distributed.launch(script, dataset, encoder)
    else:
        with process_group():
            _train(params, dataset, encoder, kind)


def _train(params: Params, dataset: str, encoder: str, kind: EncoderSettings) -> None:
    settings = params.block("pretrain", PretrainSettings)
    own = params.block(f"datasets.{dataset}.pretrain", DatasetPretraining)
    budget, seed = params.block("grid.pretrain", PretrainBudget), params["seed"]
    inputs = [
        paths.needed("features", f"{dataset}.npy"),
        paths.needed("splits", dataset, "clips.csv"),
    ]
    features, clips = open_rows(inputs[0]), read_table(inputs[1])
    base, labels = base_labels(clips)

    code = code_fingerprint(__name__, f"foac.encoders.backbones.{kind.backbone}")
    digests = [file_digest(path) for path in inputs]
    choices = [settings.model_dump(), params[f"encoders.{encoder}"], own.model_dump(), seed]
    run_id = fingerprint(code, digests, choices, budget.model_dump(), params["distributed"])
    checkpoint = paths.scratch("pretrain", f"{dataset}-{encoder}-{run_id}.safetensors")

    front_end = params.block("features", FrontEnd)
    settings, kind = own.boosted(settings, budget, kind), own.augmented(kind)
    weights = kind.weights or own.weights
    training = Pretraining(front_end, int(labels.max()) + 1, settings, kind, weights, seed)
    history = training.fit(features, clips.row.to_numpy()[base], labels, budget, checkpoint)
    if writes_files():
        with atomic_folder(paths.data("encoders", dataset, encoder)) as folder:
            save_encoder(training.encoder, folder / "encoder.safetensors")
            save_file(state_of(training.objective.augmented), folder / "augmented.safetensors")
        write_table(paths.results(dataset, "pretrain", f"{encoder}.csv"), pd.DataFrame(history))
        checkpoint.unlink(missing_ok=True)
