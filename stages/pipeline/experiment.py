"""Makes a dataset, a method and its stored head from params and paths."""

from dataclasses import replace

from pipeline import paths
from pipeline.episodes import mixed_pools_of, pools_of
from pipeline.params import Params

from foac.methods.registry import MethodSpec, find_method
from foac.research.training.corpus import Corpus
from foac.research.training.heads import Head


def corpus_of(params: Params, dataset: str, method: str = "") -> Corpus:
    """With the blend that `method` reads, if it reads one."""
    blends = paths.data("blends", dataset, method).glob("[!.]*/") if method else []
    return Corpus(
        pools_of(dataset),
        paths.data("audio", dataset, "audio.npy"),
        paths.data("features", f"{dataset}.npy"),
        paths.data("encoders", dataset),
        paths.data("embeddings", dataset),
        next(iter(blends), None),
        params["grid.embed.max_steps"],
        paths.data("unknowns", dataset),
    )


def mixed_corpus_of(params: Params, dataset: str, method: str = "") -> Corpus:
    """Whose test episodes follow `base_way` and `unknown_from`."""
    return replace(corpus_of(params, dataset, method), pools=mixed_pools_of(params, dataset))


def method_of(params: Params, method: str) -> MethodSpec:
    return find_method(method, params[f"methods.{method}"])


def head_of(params: Params, dataset: str, method: str, setting: str) -> Head:
    folder = paths.needed("classifiers", dataset, method, setting)
    corpus = corpus_of(params, dataset, method)
    return Head.load(method_of(params, method), corpus, folder, params["seed"])
