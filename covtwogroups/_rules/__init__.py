"""Rules that turn a fit into discoveries: the rows whose q-values are at most the level."""

from numbers import Real

from covtwogroups._errors import InputError

RULES = {
    "lfdr": "the running mean of the lfdr",
    "masked": "masking, with a finite-sample guarantee",
}


def check_share(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, such as 0.1, not {value!r}.")
    return float(value)
