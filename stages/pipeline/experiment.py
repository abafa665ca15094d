"""The library's arguments for the stages from `meta_train` on, made from params and paths."""

from foac.experiments.corpus import Corpus
from foac.experiments.heads import Head
from foac.experiments.meta_training import Budget
from foac.experiments.trials import Trial
from foac.methods.registry import Recipe, find_recipe
from pipeline import paths
from pipeline.episodes import roles_of, shapes_of
from pipeline.params import Params


def corpus_of(params: Params, dataset: str) -> Corpus:
    return Corpus(
        roles_of(dataset),
        paths.data("audio", dataset, "audio.npy"),
        paths.data("features", f"{dataset}.npy"),
        paths.data("encoders", dataset),
        paths.data("embeddings", dataset),
        paths.data("blends", dataset),
        params["grid.embed.max_steps"],
    )


def recipe_of(params: Params, method: str) -> Recipe:
    return find_recipe(method, params[f"methods.{method}"])


def head_of(params: Params, dataset: str, method: str, setting: str) -> Head:
    folder = paths.needed("classifiers", dataset, method, setting)
    return Head.load(recipe_of(params, method), corpus_of(params, dataset), folder)


def trial_of(params: Params, dataset: str, setting: str) -> Trial:
    return Trial(
        corpus_of(params, dataset),
        shapes_of(params)[setting],
        params.block("grid.meta_train", Budget),
        params["evaluate.episodes"],
        params["seed"],
    )
