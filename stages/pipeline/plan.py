"""Works out which code and which encoders each experiment of the grid uses."""

from typing import Any

from pipeline.experiment import method_of
from pipeline.fingerprints import code_fingerprint
from pipeline.params import Params
from pipeline.schema import Grid

from foac.encoders.registry import encoder_settings
from foac.methods.registry import MethodSpec
from foac.research.studies.tuning import candidate_specs

Plan = dict[str, Any]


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
    if grid.studies:
        plans["protocol"] = plan(
            aifp, aifp.settings.encoder, params["protocol.cross_entropy_encoder"]
        )
    return plans


def plan_blends(params: Params) -> dict[str, Plan]:
    """The blends that the grid's methods read, each with all that it is fitted from."""
    used = {method_of(params, name).settings.encoder for name in params["grid.methods"]}
    return {
        name: {
            "blend": blend,
            "encoders": {part: params[f"encoders.{part}"] for part in blend["parts"]},
            "features": params["features"],
            "code": code_fingerprint(*backbone_modules(params, name)),
        }
        | _model_files(params, *blend["parts"])
        for name, blend in params["blends"].items()
        if name in used
    }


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
