"""The `foac` command. Each subcommand only passes its options on to the public API."""

import typer

from foac.cli import enrolment, evaluation, inference, research, survey

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def main() -> None:
    """Few-shot open-set audio classification."""


for command in (
    survey.mark,
    enrolment.enroll,
    inference.classify,
    inference.scan,
    inference.listen,
    survey.review,
    survey.summary,
    evaluation.evaluate,
    enrolment.update,
    enrolment.info,
    enrolment.export,
    research.init,
    research.compare,
):
    app.command()(command)
