"""Lists foac's public surface, one line for each thing that a program may rely on.

To pin a new release, run this file at its commit and save the output in a new folder of
tests/fixtures. The lists of earlier releases are never made again.
"""

import importlib
import inspect
import json
from dataclasses import fields
from pathlib import Path

import torch
import typer
from ruamel.yaml import YAML

import foac
from foac.audio.logmel import FrontEnd
from foac.cli.main import app
from foac.encoders.base import Encoder, EncoderSettings
from foac.methods.base import Banks, Method, MethodSettings, Prediction, Task, TrainedSettings
from foac.methods.blocks.similarity import cosines

ROOT = Path(foac.__file__).parents[2]


def surface():
    return [*_commands(), *_python(), *_params(), *_metrics(), *_methods()]


def _command(title, command):
    required = [p.name for p in command.params if p.required]
    yield f"{title} needs {len(required)}"
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for position, argument in enumerate(arguments):
        yield f"{title} argument {position} takes {argument.nargs}"
    for option in (p for p in command.params if p not in arguments):
        values = "a flag" if option.is_flag else f"takes {option.nargs}"
        yield from (
            f"{title} {name} {values}{' many times' * option.multiple}" for name in option.opts
        )


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield from _command(f"foac {name}", command)
    for script in sorted(ROOT.glob("stages/*.py")):
        stage = typer.Typer(add_completion=False)
        stage.command()(importlib.import_module(script.stem).main)
        yield from _command(f"python stages/{script.name}", typer.main.get_command(stage))
    yield from (f"dvc repro {name}" for name in _yaml("dvc.yaml")["stages"])


def _signature(title, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{title} needs {sum(p.default is p.empty for p in parameters)}"
    for position, p in enumerate(parameters):
        place = "by name" if p.kind == p.KEYWORD_ONLY else f"at {position}"
        yield f"{title} {p.name} {place}" + ("" if p.default is p.empty else f" = {p.default!r}")


def _members(kind):
    for name, member in vars(kind).items():
        if not name.startswith(("_", "model_")):
            yield f"{kind.__name__}.{name}"
            if inspect.isfunction(member):
                yield from _signature(f"{kind.__name__}.{name}", member)


def _python():
    yield from (f"foac.{name}" for name in foac.__all__ if getattr(foac, name))
    for function in (foac.enroll, foac.load, cosines, Method.__init__, Encoder.__init__):
        yield from _signature(function.__qualname__, function)
    for kind in (foac.Classifier, Method, Encoder, Task, Prediction, Banks):
        yield from _members(kind)
    for kind in (Task, Prediction, Banks):
        yield from (f"{kind.__name__}.{f.name} at {i}" for i, f in enumerate(fields(kind)))
    for kind in (MethodSettings, TrainedSettings, EncoderSettings, FrontEnd):
        yield from (f"{kind.__name__}.{name}" for name in kind.model_fields)


def _yaml(name):
    return YAML(typ="safe", pure=True).load(ROOT / name)


def _keys(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _keys(value, f"{prefix}{key}.")
        else:
            yield prefix + key


def _params():
    yield from (f"params {key}" for key in _keys(_yaml("params.yaml")))


def _metrics():
    for path in sorted(ROOT.glob("metrics/**/*.*")):
        yield (name := path.relative_to(ROOT).as_posix())
        if path.suffix == ".json":
            yield from (f"{name} {key}" for key in _keys(json.loads(path.read_text())))
        elif path.suffix == ".csv":
            header = path.read_text("utf-8").partition("\n")[0]
            yield from (f"{name} {column}" for column in header.split(","))


def _methods():
    """The keys that an entry may add, and the names and shapes under which exports hold weights."""
    entries = _yaml("params.yaml")["methods"]
    for name in sorted({entry.get("method", name) for name, entry in entries.items()}):
        kind = importlib.import_module(f"foac.methods.{name}").METHOD
        yield from (f"params methods.{name} may have {key}" for key in kind.Settings.model_fields)
        method = kind(kind.Settings(), Banks(torch.rand(12, 16), torch.rand(12, 16)))
        for key, tensor in method.state_dict().items():
            yield f"export of {name} holds {key} {list(tensor.shape)}"


if __name__ == "__main__":
    print("\n".join(surface()))
