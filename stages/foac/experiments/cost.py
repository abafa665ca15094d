"""Table VIII: multiply-accumulates, time and parameters."""

import statistics
import time

import torch
from torch.utils.flop_counter import FlopCounterMode, sdpa_flop_count

from foac.episodes.sampling import Shape
from foac.experiments.corpus import Corpus, make_task
from foac.experiments.evaluation import draw_test_episodes
from foac.experiments.heads import Head
from foac.experiments.trials import Cell

_REPEATS = 5
# torch counts attention on a GPU only.
_ATTENTION = {
    torch.ops.aten._scaled_dot_product_flash_attention_for_cpu: (
        lambda query, key, value, *_, **__: sdpa_flop_count(query, key, value)
    )
}


@torch.no_grad()
def measure_cost(head: Head, corpus: Corpus, shape: Shape, seed: int) -> Cell:
    """The cost of one episode from log-Mels to scores, divided by its number of queries.

    So a query is charged with its own encoding, and its share of the support's and of the head.
    """
    method = head.method
    encoder = head.encoder or corpus.load_encoder(method.settings.encoder)
    live = corpus.live(corpus.roles.test_clips, encoder)
    read = live if method.uses_maps else lambda clips: live(clips).mean(dim=-2, keepdim=True)
    episode = draw_test_episodes(corpus.roles.test, shape, 1, seed)
    queries = episode.queries.size

    with FlopCounterMode(display=False, custom_mapping=_ATTENTION) as encoding:
        task = make_task(episode, read, method.leaks)
    with FlopCounterMode(display=False, custom_mapping=_ATTENTION) as scoring:
        method(task)
    total_s, head_s = [], []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        task = make_task(episode, read, method.leaks)
        task.queries.sum().item()  # waits for an accelerator
        middle = time.perf_counter()
        method(task).score.sum().item()
        end = time.perf_counter()
        total_s.append(end - start)
        head_s.append(end - middle)
    head_flops, head_parameters = scoring.get_total_flops(), method.parameter_count(shape.way)
    return {
        "macs": (encoding.get_total_flops() + head_flops) / 2 / queries,
        "head_macs": head_flops / 2 / queries,
        "time_s": statistics.median(total_s) / queries,
        "head_time_s": statistics.median(head_s) / queries,
        "parameters": sum(p.numel() for p in encoder.parameters()) + head_parameters,
        "head_parameters": head_parameters,
    }
