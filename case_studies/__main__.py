"""``python -m case_studies``. Results go to standard output, and the rest to standard error."""

from case_studies._notebooks import notebooks
from case_studies.accuracy import accuracy
from case_studies.accuracy.levels import levels
from case_studies.accuracy.options import options
from case_studies.carina import carina
from case_studies.checks import checks
from case_studies.drift import drift
from case_studies.dwarfs import dwarfs
from case_studies.effects import effects
from case_studies.gaia import gaia
from case_studies.jitter import jitter
from case_studies.prostate import prostate
from case_studies.simulations import simulations
from case_studies.synchrony import synchrony
from covtwogroups._cli import application, run

app = application(
    "The paper's case studies and simulations, and the tutorials.",
    [
        synchrony,
        carina,
        prostate,
        simulations,
        accuracy,
        levels,
        checks,
        options,
        effects,
        drift,
        dwarfs,
        jitter,
        gaia,
        notebooks,
    ],
)

if __name__ == "__main__":
    run(app, "python -m case_studies")
