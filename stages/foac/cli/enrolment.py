"""The commands that make, change, describe and export a classifier."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

import foac
from foac.cli import options
from foac.core.errors import fail_if_refused, plain_errors
from foac.core.progress import say, show
from foac.core.storage.locks import locked

_EXAMPLES = "A folder per class, a manifest, or recordings with label files."
WithEncoder = Annotated[
    bool, typer.Option("--with-encoder", help="Store the encoder too, for use with no network.")
]
Background = Annotated[
    list[Path] | None,
    typer.Option(metavar="DIR", help="Audio with none of the classes. May be repeated."),
]
Sampled = Annotated[
    bool, typer.Option("--sampled", help="The tables label only some of each class's calls.")
]


def enroll(
    examples: Annotated[Path, typer.Argument(metavar="EXAMPLES", help=_EXAMPLES)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="To write.")],
    background: Background = None,
    false_accept: options.FalseAccept = None,
    false_alarms: options.FalseAlarms = None,
    thresholds: options.Thresholds = None,
    encoder: Annotated[
        str | None,
        typer.Option(
            metavar="NAME_OR_PATH",
            help="Names such as wav2vec2 or perch, models on huggingface.co, folders or .onnx "
            "files, with commas; or a pipeline's export. Keys may follow each, as in "
            "model.onnx:sample_rate_hz=32000. Default: imagenet18,whisper_tiny.",
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="The most that the encoders hear at once, of a clip or a call. "
            "Default: from the examples.",
        ),
    ] = None,
    hop: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Between the windows of background and of steady sounds. Default: a window.",
        ),
    ] = None,
    band: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Hear only these Hz. Default: from the labels."),
    ] = None,
    time_expansion: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="Slow the audio, for the encoders to hear N times as high: by default, N × 8 kHz. "
            "Default: from the examples.",
        ),
    ] = None,
    label_column: options.LabelColumn = None,
    classes: options.Classes = None,
    with_encoder: WithEncoder = False,
    sampled: Sampled = False,
    channel: options.Channel = None,
) -> None:
    """Make a classifier from a few examples of each sound."""
    with plain_errors():
        options.require_writable(output, "classifier")
        classifier = foac.enroll(
            examples,
            background=background or None,
            false_accept=false_accept,
            false_alarms=false_alarms,
            thresholds=options.overrides(thresholds),
            encoder=encoder,
            seconds=seconds,
            hop=hop,
            band=band,
            time_expansion=time_expansion,
            label_column=label_column,
            classes=classes or None,
            sampled=sampled,
            channel=channel,
        )
        classifier.save(output, with_encoder=with_encoder)
        say(classifier.info())
        fail_if_refused(classifier.refused)


def update(
    file: options.File,
    add: Annotated[list[Path] | None, typer.Option(metavar="EXAMPLES", help=_EXAMPLES)] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="CLASS", help="Forget it.")] = None,
    false_accept: options.FalseAccept = None,
    false_alarms: options.FalseAlarms = None,
    thresholds: options.Thresholds = None,
    label_column: options.LabelColumn = None,
    classes: options.Classes = None,
    with_encoder: WithEncoder = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="NEW", help="Default: replace FILE.")
    ] = None,
    sampled: Sampled = False,
    detectors: Annotated[
        bool, typer.Option("--detectors", help="Fit and store the detectors, if FILE lacks them.")
    ] = False,
    background: Background = None,
    verdicts: Annotated[
        list[Path] | None,
        typer.Option(metavar="CSV", help="Learn from these, as `foac review` writes them."),
    ] = None,
    cache: options.Cache = None,
    channel: options.Channel = None,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="scan|classify", help="The command that --threshold is for. Default: both."
        ),
    ] = None,
) -> None:
    """Add examples, background or verdicts, remove classes, or change the thresholds."""
    with plain_errors(), ExitStack() as stack:
        if file.is_file():  # if not, loading it says so
            options.require_writable(output or file, "classifier")
            stack.enter_context(locked(output or file))
        classifier = foac.load(file)
        refused: dict[str, str] = {}
        if remove:
            classifier.remove(*remove)
        for examples in add or []:
            classifier.add(
                examples,
                label_column=label_column,
                classes=classes or None,
                sampled=sampled,
                channel=channel,
            )
            refused |= classifier.refused
        if background:
            refused |= classifier.add_background(background, channel=channel).refused
        for table in verdicts or []:
            refused |= classifier.learn(table, cache=cache).refused
        classifier.calibrate(
            false_accept=false_accept,
            false_alarms=false_alarms,
            thresholds=options.overrides(thresholds),
            command=only,
        )
        classifier.save(output or file, with_encoder=with_encoder, detectors=detectors)
        say(classifier.info())
        fail_if_refused(refused)


def info(file: options.File) -> None:
    """Describe a classifier."""
    with plain_errors():
        classifier = foac.load(file)
        show(f"Format version: {classifier.format_version}\n{classifier.info()}\n")


def export(
    file: options.File,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="MODEL", help="Default: FILE, ending in .onnx."),
    ] = None,
    encoder: options.SameEncoder = None,
    bundle: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a folder that scans and listens without foac."),
    ] = None,
) -> None:
    """Write a classifier as an ONNX model, from a waveform to scores, or as a bundle."""
    with plain_errors():
        classifier = foac.load(file, encoder=encoder)
        if bundle is not None:
            classifier.export_bundle(bundle)
            say(f"Wrote {bundle}. Its README.txt says how to run it")
            if output is None:
                return
        options.require_writable(target := output or file.with_suffix(".onnx"), "ONNX")
        classifier.export(target)
        say(f"Wrote {target}")
