"""Table VIII: multiply-accumulates, time and parameters."""

import statistics
import time

import torch
from torch.utils.flop_counter import FlopCounterMode, sdpa_flop_count

from foac.research.episodes.cells import Cell
from foac.research.episodes.sampling import EpisodeSpec
from foac.research.training.corpus import Corpus
from foac.research.training.evaluation import draw_test_episodes
from foac.research.training.heads import Head

_REPEATS = 5
# torch counts attention on a GPU only.
_ATTENTION = {
    torch.ops.aten._scaled_dot_product_flash_attention_for_cpu: (
        lambda query, key, value, *_, **__: sdpa_flop_count(query, key, value)
    )
}


@torch.no_grad()
def measure_cost(head: Head, corpus: Corpus, spec: EpisodeSpec, seed: int) -> Cell:
    """The cost of one episode from log-Mels to scores, divided by its number of queries.

    So a query is charged with its own encoding, and its share of the support's and of the head.
    """
    method = head.method
    encoder = head.encoder or corpus.load_encoder(method.settings.encoder)
    reader = corpus.live(corpus.pools.test_clips, encoder)
    episode = draw_test_episodes(corpus.pools.test, spec, 1, seed)
    queries = episode.queries.size

    with FlopCounterMode(display=False, custom_mapping=_ATTENTION) as encoding:
        task = reader.task(episode, method)
    with FlopCounterMode(display=False, custom_mapping=_ATTENTION) as scoring:
        method(task)
    total_s, head_s = [], []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        task = reader.task(episode, method)
        task.queries.sum().item()  # waits for an accelerator
        middle = time.perf_counter()
        method(task).score.sum().item()
        end = time.perf_counter()
        total_s.append(end - start)
        head_s.append(end - middle)
    head_flops, head_parameters = scoring.get_total_flops(), method.parameter_count(spec.way)
    return {
        "macs": (encoding.get_total_flops() + head_flops) / 2 / queries,
        "head_macs": head_flops / 2 / queries,
        "time_s": statistics.median(total_s) / queries,
        "head_time_s": statistics.median(head_s) / queries,
        "parameters": sum(p.numel() for p in encoder.parameters()) + head_parameters,
        "head_parameters": head_parameters,
    }
