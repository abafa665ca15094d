"""The whole of params.yaml, for the `check` stage."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PositiveInt

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.core.settings import Settings, parse, suggest
from foac.datasets.source import Network
from foac.datasets.splitting import SplitSettings
from foac.encoders.backbones.blend import BlendSettings
from foac.encoders.distributed import Distributed
from foac.encoders.pretraining import PretrainSettings, Start
from foac.encoders.registry import encoder_settings
from foac.experiments.ablation import AblationSettings
from foac.experiments.meta_training import Budget
from foac.experiments.protocol import ProtocolSettings
from foac.experiments.sweeps import SweepSettings
from foac.methods.registry import find_recipe, require_inductive
from pipeline.params import Params, TopLevel
from pipeline.sources import source_of


def _safe_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]*", name):
        raise ValueError(f"'{name}' names stages and folders: use letters, digits, _ and - only")
    return name


def _no_repeats(names: list[str]) -> list[str]:
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"lists '{repeated[0]}' twice")
    return names


Name = Annotated[str, AfterValidator(_safe_name)]
Names = Annotated[list[Name], AfterValidator(_no_repeats)]


class _Epochs(Settings):
    epochs: PositiveInt


class _Steps(Settings):
    max_steps: PositiveInt | None


class _Episodes(Settings):
    episodes: int = Field(ge=2, le=1_000_000)


class _Download(Settings):
    unreadable: Literal["skip", "stop"]
    network: Network


class _Report(Settings):
    subsets: int = Field(ge=2)
    significance: float = Field(gt=0, lt=1)


class _Dataset(Settings):
    download: dict[str, Any]
    split: SplitSettings
    pretrain: Start


class Grid(Settings):
    datasets: Names = Field(min_length=1)
    methods: Names = Field(min_length=1)
    encoders: Names
    studies: Names
    transfer: Names
    exports: Names
    pretrain: _Epochs
    embed: _Steps
    meta_train: Budget
    ablate: AblationSettings
    sweep: _Episodes


class AllParams(TopLevel):
    grid: Grid
    presets: dict[str, Grid]
    folders: dict[Name, str]
    datasets: dict[Name, _Dataset]
    download: _Download
    features: FrontEnd
    pretrain: PretrainSettings
    distributed: Distributed
    encoders: dict[Name, Any]
    blends: dict[Name, BlendSettings]
    methods: dict[Name, Any]
    evaluate: _Episodes
    sweep: SweepSettings
    protocol: ProtocolSettings
    report: _Report
    tune: dict[Name, list[dict[str, Any]]]


def check_params(params: Params) -> None:
    checked = parse(AllParams, params.values, "")
    grid = checked.grid
    for key, names, home, known in [
        ("grid.datasets", grid.datasets, "datasets", checked.datasets),
        ("grid.methods", grid.methods, "methods", checked.methods),
        ("grid.encoders", grid.encoders, "encoders", checked.encoders),
        ("grid.studies", grid.studies, "grid.datasets", grid.datasets),
        ("grid.transfer", grid.transfer, "grid.datasets", grid.datasets),
        ("grid.exports", grid.exports, "grid.methods", grid.methods),
        ("folders", checked.folders, "datasets", checked.datasets),
        ("sweep.detailed", checked.sweep.detailed, "methods", checked.methods),
        ("tune", checked.tune, "methods", checked.methods),
    ]:
        for name in names:
            _require(key, name, home, list(known))
    for key in (*TopLevel.model_fields, "features.sample_rate_hz", "features.bands"):
        params[key]  # stages read these by name, so they have no default
    for dataset in checked.datasets:
        source_of(params, dataset, dataset in checked.folders)
    recipes = {name: find_recipe(name, entry) for name, entry in checked.methods.items()}
    for name, candidates in checked.tune.items():
        for changes in candidates:
            parse(recipes[name].kind.Settings, changes, f"tune.{name}")
    _require("the ablation", "aifp", "methods", list(recipes))
    for name in grid.exports:
        require_inductive(recipes[name], "grid.exports")
    _check_encoders(checked, {m: recipes[m].settings.encoder for m in [*grid.methods, "aifp"]})


def _check_encoders(checked: AllParams, of_methods: dict[str, str]) -> None:
    grid = checked.grid
    kinds = {n: encoder_settings(entry, f"encoders.{n}") for n, entry in checked.encoders.items()}
    for name, blend in checked.blends.items():
        if name in kinds:
            raise FoacError(f"blends.{name}: an encoder has that name too. Rename one")
        for part in blend.parts:
            _require(f"blends.{name}.parts", part, "encoders", list(kinds))
    built = {of_methods[method] for method in grid.methods} & set(checked.blends)
    encoders = {f"methods.{method}.encoder": name for method, name in of_methods.items()}
    encoders["grid.ablate.encoder_without_papn"] = grid.ablate.encoder_without_papn
    if grid.studies:
        encoders["protocol.cross_entropy_encoder"] = checked.protocol.cross_entropy_encoder
    for key, encoder in encoders.items():
        if encoder not in built:
            _require(key, encoder, "grid.encoders", grid.encoders)
    for name in sorted(built):
        for part in checked.blends[name].parts:
            if not kinds[part].frozen:
                _require(f"blends.{name}.parts", part, "grid.encoders", grid.encoders)


def _require(key: str, name: str, home: str, known: list[str]) -> None:
    if name not in known:
        raise FoacError(f"{key}: '{name}' is not in `{home}`. Add it there. {suggest(name, known)}")
