"""Every type of column works as its plain equivalent, and one that is not used never matters."""

from ast import literal_eval

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._formula.design import read_inputs
from covtwogroups._formula.parsing import parse_formula
from covtwogroups._tables import as_frame, frame_from_bytes, frame_to_bytes, write_table
from tests.tables.kinds import BYSTANDERS, CONTAINERS, TYPES

pytestmark = pytest.mark.filterwarnings("ignore:Column 'other.*' is saved as text")

FORMATS = ["csv", "tsv.gz", "parquet", "xlsx", "fits", "ecsv"]
TERMS = "real + whole + flag + text"


def draw(rng, n):
    """Values that every type holds exactly, each column with gaps of its own."""
    columns = {
        "real": rng.integers(-4, 5, n) / 8,
        "whole": rng.integers(0, 9, n),
        "flag": rng.random(n) < 0.5,
        "text": np.resize(["ant", "bee", "cat"], n),
    }
    return {
        name: [None if row % 11 == gap else cell for row, cell in enumerate(values.tolist())]
        for gap, (name, values) in enumerate(columns.items(), 3)
    }


def dressed(cells, library, turn):
    """Successive turns go through every type, container and unused column of the library."""

    def pick(options):
        return list(options)[turn % len(options)]

    columns = {name: pick(TYPES[library][name].values())(cells[name]) for name in cells}
    columns["other"] = pick(BYSTANDERS[library].values())(len(cells["real"]))
    return columns


def assert_means(frame, cells):
    """The model reads from `frame` the values that were drawn."""
    states = {}
    inputs = read_inputs(parse_formula(f"real ~ {TERMS}"), frame, states)
    for name, values in inputs.items():
        levels = states.get(name, {}).get("levels")
        read = [None if np.isnan(v) else levels[int(v)] if levels else v for v in values]
        if levels and name != "text":  # A categorical type makes categories of numbers too.
            read = [cell and literal_eval(cell) for cell in read]
        assert read == cells[name], name


def turns(library):
    return range(max(map(len, [BYSTANDERS[library], *TYPES[library].values()])))


@pytest.mark.parametrize(("library", "turn"), [(name, n) for name in TYPES for n in turns(name)])
def test_values_survive_every_type_container_and_format(library, turn, tmp_path):
    cells = draw(np.random.default_rng(turn), 22)
    frames = [as_frame(hold(dressed(cells, library, turn))) for hold in CONTAINERS[library]]
    for frame in frames:
        assert_means(frame.iloc[np.arange(22)], cells)
        assert_means(frame_from_bytes(frame_to_bytes(frame)), cells)
    for number, extension in enumerate(FORMATS):
        write_table(frames[(turn + number) % len(frames)], tmp_path / f"out.{extension}")
        back = ctg.read_table(tmp_path / f"out.{extension}")
        assert list(back) == list(frames[0]), extension
        assert_means(back, cells)


@pytest.mark.parametrize("library", TYPES)
def test_a_column_that_is_no_covariate_works_or_is_refused_by_name(library):
    for kind, make in BYSTANDERS[library].items():
        for hold in CONTAINERS[library]:
            frame = as_frame(hold({"other": make(22)}))
            for term in ("other", "s(other)", "C(other)"):
                try:
                    values = read_inputs(parse_formula(f"z ~ {term}"), frame, {})[term]
                except ctg.InputError as error:
                    values = str(error)
                assert "other" in values if isinstance(values, str) else len(values) == 22, kind


@pytest.mark.parametrize("library", TYPES)
def test_a_fit_is_that_of_the_plain_table(library, tmp_path):
    rng = np.random.default_rng(1)
    cells = draw(rng, 300)
    z = rng.normal(3 * (rng.random(300) < 0.3)).round(2).tolist()
    formula = "z ~ I(real) + I(whole) + I(flag) + text"
    plain = ctg.TwoGroups(formula, pd.DataFrame(cells | {"z": z})).fit()
    columns = dressed(cells, library, rng.integers(100))
    columns["z"] = next(iter(TYPES[library]["real"].values()))(z)
    table = CONTAINERS[library][1](columns)
    fit = ctg.TwoGroups(formula, table).fit()
    fit.save(tmp_path / "fit.ctg")
    for lfdr in (fit.lfdr, fit.predict(table)["lfdr"], ctg.load(tmp_path / "fit.ctg").lfdr):
        np.testing.assert_allclose(lfdr, plain.lfdr, rtol=1e-6)
