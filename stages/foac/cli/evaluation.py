"""The command that scores a classifier on labelled audio."""

from pathlib import Path
from typing import Annotated

import typer

import foac
from foac.cli import options
from foac.core.errors import FoacError, fail_if_refused, plain_errors

_LABELLED = "Recordings with label files, a folder per class, or a manifest."


def evaluate(
    file: options.File,
    labelled: Annotated[Path, typer.Argument(metavar="LABELLED", help=_LABELLED)],
    plot: Annotated[
        Path | None, typer.Option(metavar="PICTURE", help="Draw precision and recall: PNG or PDF.")
    ] = None,
    errors: Annotated[
        Path | None, typer.Option(metavar="DIR", help="List each miss and false alarm here.")
    ] = None,
    store: Annotated[
        bool, typer.Option("--store", help="Store the best thresholds in FILE.")
    ] = False,
    label_column: options.LabelColumn = None,
    channel: options.Channel = None,
    cache: options.Cache = None,
    false_accept: options.FalseAccept = None,
    false_alarms: options.FalseAlarms = None,
    thresholds: options.Thresholds = None,
    encoder: options.SameEncoder = None,
) -> None:
    """Score FILE on labelled audio. Prints a CSV: each class's F-score and best threshold."""
    with plain_errors():
        for_one_run = (false_accept, false_alarms, thresholds or None, encoder)
        if store and any(value is not None for value in for_one_run):
            raise FoacError(
                "--store can't go with --threshold, --false-accept, --false-alarms or --encoder, "
                "which last for one run"
            )
        classifier = foac.load(file, encoder=encoder)
        if store:
            options.require_writable(file, "classifier")
        classifier.calibrate(
            false_accept=false_accept,
            false_alarms=false_alarms,
            thresholds=options.overrides(thresholds),
        )
        table = classifier.evaluate(
            labelled,
            label_column=label_column,
            channel=channel,
            cache=cache,
            plot=plot,
            errors=errors,
            store=store,
        )
        if store:
            classifier.save(file)
        shares = ["precision", "recall", "f_score", "best_f_score"]
        options.print_table(table.round(dict.fromkeys(shares, 2)))
        fail_if_refused(classifier.refused)
