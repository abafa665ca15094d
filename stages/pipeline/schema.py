"""The whole of params.yaml, for the `fingerprint` stage."""

import re
from typing import Annotated, Any, Literal

from pipeline.params import Params, TopLevel
from pipeline.sources import source_of

from pydantic import AfterValidator, Field, PositiveInt

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.core.settings import Settings, parse, suggest
from foac.encoders.backbones.blend import BlendSettings
from foac.encoders.registry import encoder_settings
from foac.methods.registry import MethodSpec, find_method, require_inductive
from foac.research.datasets.precomputed import is_embeddings
from foac.research.datasets.source import Network
from foac.research.datasets.splitting import SplitSettings
from foac.research.events.settings import SceneSettings, ScoringSettings, TrainingSettings
from foac.research.pretraining.distributed import Distributed
from foac.research.pretraining.settings import DatasetPretraining, PretrainBudget, PretrainSettings
from foac.research.reporting.settings import ReportSettings
from foac.research.studies.ablation import AblationSettings
from foac.research.studies.ingredients import best_settings
from foac.research.studies.sweeps import SweepSettings
from foac.research.studies.tuning import candidate_specs
from foac.research.training.meta_training import Budget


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
Count = Annotated[int, Field(ge=2, le=1_000_000)]


class _Steps(Settings):
    max_steps: PositiveInt | None


class _Evaluate(Settings):
    episodes: Count | None


class _Sweep(Settings):
    episodes: Count
    methods: Names | None


class _Download(Settings):
    unreadable: Literal["skip", "stop"]
    network: Network


class _Dataset(Settings):
    download: dict[str, Any]
    split: SplitSettings
    pretrain: DatasetPretraining


class Grid(Settings):
    datasets: Names = Field(min_length=1)
    methods: Names = Field(min_length=1)
    encoders: Names
    studies: Names | None
    protocol: Names
    transfer: Names
    exports: Names
    tune: Names = Field(default=[])
    ingredients: Names = Field(default=[])
    pretrain: PretrainBudget
    embed: _Steps
    meta_train: Budget
    ablate: AblationSettings
    test_episodes: Count
    sweep: _Sweep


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
    evaluate: _Evaluate
    sweep: SweepSettings
    report: ReportSettings
    tune: dict[Name, list[dict[str, Any]]]
    detector: Names = Field(max_length=1)
    scenes: SceneSettings
    train_detector: TrainingSettings
    score_detector: ScoringSettings


def check_params(params: Params) -> None:
    checked = parse(AllParams, params.values, "")
    grid = checked.grid
    for key, names, home, known in [
        ("grid.datasets", grid.datasets, "datasets", checked.datasets),
        ("grid.methods", grid.methods, "methods", checked.methods),
        ("grid.encoders", grid.encoders, "encoders", checked.encoders),
        ("grid.studies", grid.studies or [], "grid.datasets", grid.datasets),
        ("grid.protocol", grid.protocol, "grid.datasets", grid.datasets),
        ("grid.sweep.methods", grid.sweep.methods or [], "methods", checked.methods),
        ("grid.transfer", grid.transfer, "grid.datasets", grid.datasets),
        ("grid.exports", grid.exports, "grid.methods", grid.methods),
        ("grid.tune", grid.tune, "tune", checked.tune),
        ("grid.ingredients", grid.ingredients, "methods", checked.methods),
        ("folders", checked.folders, "datasets", checked.datasets),
        ("sweep.detailed", checked.sweep.detailed, "methods", checked.methods),
        ("tune", checked.tune, "methods", checked.methods),
        ("unknown_from", filter(None, [checked.unknown_from]), "grid.datasets", grid.datasets),
        ("report.baseline", [checked.report.baseline], "methods", checked.methods),
    ]:
        for name in names:
            _require(key, name, home, list(known))
    for key in (*TopLevel.model_fields, "features.sample_rate_hz", "features.bands"):
        params[key]  # stages read these by name, so they have no default
    if checked.base_way > checked.way:
        raise FoacError(
            f"base_way: counts some of the `way` known classes, so it is at most {checked.way}"
        )
    for dataset in checked.datasets:
        if not is_embeddings(checked.folders.get(dataset, "")):
            source_of(params, dataset, dataset in checked.folders)
        elif dataset in grid.datasets and (grid.exports or grid.ingredients):
            key = "grid.exports" if grid.exports else "grid.ingredients"
            raise FoacError(f"{key}: needs encoders, but the dataset {dataset} holds embeddings")
    specs = {name: find_method(name, entry) for name, entry in checked.methods.items()}
    for name, candidates in checked.tune.items():
        for changes in candidates:
            parse(specs[name].kind.Settings, changes, f"tune.{name}")
    _require("the ablation", "aifp", "methods", list(specs))
    if grid.protocol:
        _require("grid.protocol", "aifp_released", "methods", list(specs))
    if "None" in checked.datasets:
        raise FoacError("datasets.None: DVC can't tell this name from an empty value. Rename it")
    for name in grid.exports:
        require_inductive(specs[name], "grid.exports")
    for name in grid.ingredients:
        best_settings(specs[name], checked.blends)
    if grid.tune and checked.split != "dev":
        raise FoacError("grid.tune: tuning must not see the novel classes. Add -S split=dev")
    for name in grid.tune:
        if not checked.tune[name]:
            raise FoacError(
                f"tune.{name}: lists no candidates. Add some, or take it out of grid.tune"
            )
    _check_encoders(checked, specs)


def _check_encoders(checked: AllParams, specs: dict[str, MethodSpec]) -> None:
    grid = checked.grid
    kinds = {n: encoder_settings(entry, f"encoders.{n}") for n, entry in checked.encoders.items()}
    for name, blend in checked.blends.items():
        if name in kinds:
            raise FoacError(f"blends.{name}: an encoder has that name too. Rename one")
        for part in blend.parts:
            _require(f"blends.{name}.parts", part, "encoders", list(kinds))
    if not grid.encoders:
        raise FoacError(
            "grid.encoders: needs a name. With the ablation off, an unused one is not trained"
        )
    own = {method: specs[method].settings.encoder for method in grid.methods}
    built = set(own.values()) & set(checked.blends)
    encoders = {f"methods.{m}.encoder": name for m, name in own.items() if name not in built}
    # A blend is fitted for one method of the grid, and only its candidates can share it.
    for name in grid.tune:
        for number, spec in enumerate(
            candidate_specs(name, checked.methods[name], checked.tune[name])
        ):
            if spec.settings.encoder != own.get(name):
                encoders[f"tune.{name}.{number}"] = spec.settings.encoder
    if grid.ablate.enabled or grid.protocol:
        encoders["methods.aifp.encoder"] = specs["aifp"].settings.encoder
    if grid.ablate.enabled:
        encoders["grid.ablate.encoder_without_papn"] = grid.ablate.encoder_without_papn
    if grid.protocol:
        encoders["methods.aifp_released.encoder"] = specs["aifp_released"].settings.encoder
    for key, encoder in encoders.items():
        if encoder in checked.blends:
            raise FoacError(
                f"{key}: '{encoder}' is a blend, which the ablation and the protocol can't read. "
                "A candidate can, if its method is in `grid.methods` and has the same one"
            )
        _require(key, encoder, "grid.encoders", grid.encoders)
    for name in sorted(built | {specs[m].settings.encoder for m in grid.ingredients}):
        for part in checked.blends[name].parts:
            if not kinds[part].frozen:
                _require(f"blends.{name}.parts", part, "grid.encoders", grid.encoders)


def _require(key: str, name: str, home: str, known: list[str]) -> None:
    if name not in known:
        raise FoacError(f"{key}: '{name}' is not in `{home}`. Add it there. {suggest(name, known)}")
