"""``python -m data_loaders download``."""

from typing import Annotated

import typer

from covtwogroups._cli.console import escaping_unprintable
from covtwogroups._errors import InputError, unknown
from data_loaders._files import download_files
from data_loaders._pins import FILES

app = typer.Typer(add_completion=False, no_args_is_help=True)


@app.callback()
def _main() -> None:
    """The real data of the case studies."""


@app.command()
def download(
    names: Annotated[
        list[str] | None, typer.Argument(help=f"Any of {', '.join(FILES)}. All by default.")
    ] = None,
) -> None:
    """Fetch missing or damaged files into COVTWOGROUPS_DATA, or else the user's cache."""
    try:
        for name in names or []:
            if name not in FILES:
                raise unknown("data set", name, FILES)
        for name in names or FILES:
            for path in download_files(name):
                typer.echo(path)
    except InputError as error:
        typer.echo(error, err=True)
        raise typer.Exit(2) from None


if __name__ == "__main__":
    with escaping_unprintable():
        app(prog_name="python -m data_loaders")
