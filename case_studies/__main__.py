"""``python -m case_studies``. Results go to standard output, and everything else to standard error."""

import typer

from covtwogroups._cli import application, run

app: typer.Typer = application("The paper's case studies and simulations, and the tutorials.", [])

if __name__ == "__main__":
    run(app, "python -m case_studies")
