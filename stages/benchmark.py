"""Not a stage: times foac beside the way of the authors' code."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs
from pipeline.experiment import corpus_of, method_of
from pipeline.params import Params

import torch
import typer

from foac.audio.logmel import FrontEnd
from foac.core.arrays import open_rows
from foac.core.devices import device, has_bf16
from foac.pretraining.settings import PretrainSettings
from foac.studies.speed import evaluation_times, matmul_rate, pretraining_rates, training_macs
from foac.training.evaluation import draw_test_episodes
from foac.training.heads import Head


def main(
    dataset: Annotated[str, typer.Argument()] = "notes",
    timed_episodes: Annotated[int, typer.Option(min=1, help="Of theirs; then scaled up.")] = 30,
) -> None:
    """Time pre-training and AIFP's evaluation on DATASET, both ways. Run `dvc repro` first."""
    params = Params()
    front_end, corpus = params.block("features", FrontEnd), corpus_of(params, dataset)
    windows = open_rows(paths.needed("audio", dataset, "audio.npy"))[corpus.pools.test_clips.row]
    typer.echo(
        f"{device()}, {torch.get_num_threads()} threads, bf16: {'yes' if has_bf16() else 'no'}"
    )

    theirs, ours = pretraining_rates(windows, front_end, params.block("pretrain", PretrainSettings))
    typer.echo(f"pre-training, clips/s: theirs {theirs:.0f}, ours {ours:.0f}: {ours / theirs:.2f}×")
    rate, peak = ours * training_macs(front_end, windows.shape[1]), matmul_rate()
    typer.echo(
        f"GMAC/s: ours {rate / 1e9:.0f}, a matrix product {peak / 1e9:.0f}: {rate / peak:.0%}"
    )

    method = Head.fresh(method_of(params, "aifp"), corpus, params["seed"]).method
    episode, count = episode_specs(params)["few_shot"], params["evaluate.episodes"]
    episodes = draw_test_episodes(corpus.pools.test, episode, count, params["seed"])
    with TemporaryDirectory() as folder:
        theirs, ours = evaluation_times(
            windows, front_end, method, episodes, corpus.max_steps, timed_episodes, Path(folder)
        )
    typer.echo(f"{count} episodes, s: theirs {theirs:.0f}, ours {ours:.1f}: {theirs / ours:.0f}×")


if __name__ == "__main__":
    run(main)
