"""The command line. Results go to standard output, and everything else to standard error."""

import sys
import warnings
from collections.abc import Callable, Iterable

import typer

from covtwogroups._cli.console import escaping_unprintable
from covtwogroups._cli.demo import demo
from covtwogroups._cli.fit import fit
from covtwogroups._cli.members import members
from covtwogroups._cli.synchrony import synchrony
from covtwogroups._cli.tutorials import tutorials
from covtwogroups._errors import FitWarning, InputError


def application(description: str, commands: Iterable[Callable[..., None]]) -> typer.Typer:
    """A program with one command for each function, and plain help."""
    program = typer.Typer(
        help=description,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for command in commands:
        program.command()(command)
    return program


def run(program: typer.Typer, name: str, arguments: list[str] | None = None) -> None:
    """Warnings take one line each, and bad input exits 2 with one message."""
    with warnings.catch_warnings(), escaping_unprintable():
        warnings.simplefilter("always", FitWarning)
        warnings.showwarning = _show_warning
        try:
            program(arguments, prog_name=name)
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)


app = application(
    "Separate signal from background when each observation comes with covariates.",
    [fit, members, synchrony, demo, tutorials],
)


def main(arguments: list[str] | None = None) -> None:
    run(app, "covtwogroups", arguments)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)
