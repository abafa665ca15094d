"""A head's share of Table VIII. The encoder's is measured once, as it embeds."""

from foac.methods.base import Method
from foac.research.embeddings.cost import cost_of
from foac.research.episodes.cells import Cell
from foac.research.episodes.sampling import Episodes
from foac.research.training.tasks import MapReader


def head_cost(method: Method, reader: MapReader, episode: Episodes) -> Cell:
    """From one episode's maps to its scores, for each query. That query needs `clips` encoded."""
    task, queries = reader.task(episode, method), episode.queries.size
    return cost_of(lambda: method(task).score, queries) | {
        "parameters": method.parameter_count(episode.way),
        "clips": 1 + episode.support.size / queries,
    }
