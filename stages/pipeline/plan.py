"""Works out which code and which encoders each experiment of the grid uses."""

from typing import Any

from pipeline.experiment import method_of
from pipeline.fingerprints import code_fingerprint
from pipeline.params import Params
from pipeline.schema import Grid
from pipeline.sources import source_name

from foac.encoders.registry import encoder_settings
from foac.methods.registry import MethodSpec
from foac.research.studies.tuning import candidate_specs

Plan = dict[str, Any]


def fingerprint_files(params: Params, scripts: list[str]) -> dict[str, Any]:
    """The small files that stand for code in dvc.yaml, so that an edit reruns only its users."""
    experiments = plan_experiments(params)
    files: dict[str, Any] = {"readers": {name: p["encoders"] for name, p in experiments.items()}}
    files["training"] = {"trains": any(plan.get("trains") for plan in experiments.values())}
    files |= {f"stages/{name}": code_fingerprint(name) for name in scripts}
    for name in params["grid.datasets"]:
        module = source_name(params, name, name in params["folders"])
        files[f"datasets/{name}"] = code_fingerprint(f"foac.research.datasets.{module}")
    files |= {f"blends/{name}": plan_blend(params, name) for name in params["grid.methods"]}
    files |= {f"encoders/{name}": p for name, p in plan_encoders(params, experiments).items()}
    return files | {f"experiments/{name}": plan for name, plan in experiments.items()}


def backbone_modules(params: Params, encoder: str) -> list[str]:
    """The files that run an encoder, or a blend and its parts."""
    if encoder in params["blends"]:
        parts = params[f"blends.{encoder}.parts"]
        modules = [module for part in parts for module in backbone_modules(params, part)]
        return ["foac.encoders.backbones.blend", *modules]
    settings = encoder_settings(params[f"encoders.{encoder}"], f"encoders.{encoder}")
    # The second takes its place on a dataset of embeddings.
    return [f"foac.encoders.backbones.{name}" for name in (settings.backbone, "precomputed")]


def _model_files(params: Params, *encoders: str) -> Plan:
    """Digests of the models that are read from the user's own files, if any are."""
    entries = {name: encoder_settings(params[f"encoders.{name}"], name) for name in encoders}
    digests = {name: digest for name, entry in entries.items() if (digest := entry.local_digest())}
    return {"models": digests} if digests else {}


def plan_experiments(params: Params) -> dict[str, Plan]:
    """By name: the `code` that is found by name as it runs, and the `encoders` that it reads."""
    grid = params.block("grid", Grid)

    def plan(spec: MethodSpec, *encoders: str, **facts: Any) -> Plan:
        backbones = [module for name in encoders for module in backbone_modules(params, name)]
        code = code_fingerprint(f"foac.methods.{spec.module}", *backbones)
        return {"code": code, "encoders": sorted(set(encoders))} | facts

    plans: dict[str, Plan] = {"ablate": {"code": {}, "encoders": []}}
    for name in grid.methods:
        spec = method_of(params, name)
        facts = {"module": spec.module, "trains": spec.trains}
        plans[f"methods/{name}"] = plan(spec, spec.settings.encoder, **facts)
    for name in grid.tune:
        specs = candidate_specs(name, params[f"methods.{name}"], params[f"tune.{name}"])
        plans[f"tune/{name}"] = plan(specs[0], *(spec.settings.encoder for spec in specs))
    for name in grid.ingredients:
        spec = method_of(params, name)
        plans[f"ingredients/{name}"] = plan(spec, *params[f"blends.{spec.settings.encoder}.parts"])
    aifp = method_of(params, "aifp")
    if grid.ablate.enabled:
        encoders = aifp.settings.encoder, grid.ablate.encoder_without_papn
        plans["ablate"] = plan(aifp, *encoders, aifp_is_evaluated="aifp" in grid.methods)
    if grid.protocol:
        released = method_of(params, "aifp_released")
        plans["protocol"] = plan(aifp, aifp.settings.encoder, released.settings.encoder)
    return plans


def plan_blend(params: Params, method: str) -> Plan:
    """All that the method's blend is fitted from. It is empty if the method reads none."""
    if (name := method_of(params, method).settings.encoder) not in params["blends"]:
        return {}
    blend = params[f"blends.{name}"]
    return {
        "name": name,
        "blend": blend,
        "encoders": {part: params[f"encoders.{part}"] for part in blend["parts"]},
        "features": params["features"],
        "code": code_fingerprint(*backbone_modules(params, name)),
    } | _model_files(params, *blend["parts"])


def plan_encoders(params: Params, experiments: dict[str, Plan]) -> dict[str, Plan]:
    """With the ablation off, only the encoders that something reads are `used`."""
    read = {name for plan in experiments.values() for name in plan["encoders"]}
    read |= {
        part for name in read & set(params["blends"]) for part in params[f"blends.{name}.parts"]
    }
    return {
        name: {
            "used": params["grid.ablate.enabled"] or name in read,
            "code": code_fingerprint(*backbone_modules(params, name)),
        }
        | _model_files(params, name)
        for name in params["grid.encoders"]
    }
