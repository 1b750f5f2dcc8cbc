"""The command line. Results go to standard output, and everything else to standard error."""

import sys
import warnings

import typer

from covtwogroups._cli.demo import demo
from covtwogroups._cli.fit import fit
from covtwogroups._cli.members import members
from covtwogroups._errors import FitWarning, InputError

app = typer.Typer(
    help="Separate signal from background when each observation comes with covariates.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (fit, members, demo):
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always", FitWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="covtwogroups")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)
