"""The terms that a null varies with: reading them, and learning the null from some rows."""

from dataclasses import replace

import pandas as pd

from covtwogroups._diagnostics.scale_checks import check_lumps, check_scale
from covtwogroups._errors import InputError, warn
from covtwogroups._formula.names import quoted
from covtwogroups._formula.parsing import Formula, parse_formula
from covtwogroups._formula.partitioned import learn_design
from covtwogroups._formula.transforms import State
from covtwogroups._formula.units import with_units
from covtwogroups._model.options import Options
from covtwogroups._model.reading import Usable
from covtwogroups._model.response import check_values, thinned
from covtwogroups._numerics.lumps import surplus
from covtwogroups._rows import Rows
from covtwogroups._rows.sketch import generator_for
from covtwogroups._tables import find_column
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._moving import MovingNormal, as_moving

_MOST_ROWS = 200_000  # they fix a smooth null to within about 0.01 of its sd


def null_terms(formula: Formula, options: Options, frame: pd.DataFrame) -> Formula | None:
    """The model's response against the terms of `varies_with`, if that is given."""
    if not isinstance(options.null, Empirical) or options.null.varies_with is None:
        return None
    stand_in = formula.response.columns[0]
    terms = replace(_parsed(options.null.varies_with, stand_in, frame), response=formula.response)
    columns = {find_column(frame, name) for name in terms.covariates}
    if (response := {find_column(frame, name) for name in formula.response.columns}) <= columns:
        raise InputError(
            f"varies_with={options.null.varies_with!r} holds the response, "
            f"{' and '.join(sorted(map(repr, response)))}. A null that followed it would explain "
            "every row: leave it out."
        )
    return terms


def learn_null(
    parts: Rows[Usable], size: int, terms: Formula, states: dict[str, State], options: Options
) -> MovingNormal:
    """From `size` rows in all. The design is learnt from them all, and the null from a sample."""
    name, null = terms.response.label, options.null
    assert isinstance(null, Empirical)
    null._check_size(size, name)
    states = {factor.label: states.get(factor.label, {}) for factor in terms.factors}
    design = learn_design(parts.map(lambda rows: rows.inputs), size, terms, states)

    def sample(rows: Usable) -> Usable:
        return rows.taken(generator_for(rows.values).random(len(rows.values)) < _MOST_ROWS / size)

    rows = Usable.joined(parts.collect(sample))
    check_values(name, rows.values, rows.errors, options)
    found = null._follow(rows.statistics(), design, rows.inputs, name)
    if found.moves:
        _check_before_adjusting(rows, found, name)
    return found


def _check_before_adjusting(rows: Usable, null: MovingNormal, name: str) -> None:
    """Adjusting smears out a gap or a lump in the values, so a fit's checks would miss them."""
    mean, sd = null.at(rows.inputs, len(rows.values))
    lumps = check_lumps(rows.values, (rows.statistics() - mean) / sd, surplus(rows.values))
    if not (finding := check_scale(*thinned(rows.values, rows.errors)) or next(lumps, None)):
        return
    if finding.serious:
        raise InputError(f"A null that varies cannot be fitted to {name!r}. {finding.message}")
    warn(finding.message)


def adjusted_parts(parts: Rows[Usable], null: Null) -> tuple[Rows[Usable], float]:
    """Each part brought to one null and put in order again, and the log-Jacobian of them all."""
    if not as_moving(null):
        return parts, 0.0
    adjusted = parts.map(lambda rows: Usable.joined([rows.adjusted(null)])).keep()
    return adjusted, sum(adjusted.collect(Usable.log_jacobian))


def _parsed(varies_with: str, response: str, frame: pd.DataFrame) -> Formula:
    text = varies_with.strip().removeprefix("~")
    advice = "Give the right side of a formula, such as 's(x) + C(g)', or leave it out."
    if not text.strip() or "~" in "".join(text.split("`")[::2]):
        raise InputError(f"varies_with={varies_with!r} is not a list of terms. {advice}")
    try:
        formula = parse_formula(f"{quoted(response)} ~ {text}", frame)
    except InputError as error:
        raise InputError(f"varies_with={varies_with!r}: {error}") from None
    if not formula.terms:
        raise InputError(f"varies_with={varies_with!r} names no column. {advice}")
    return with_units(formula, frame, None)
