"""How large a model may be. Each limit is checked before the design is built."""

from covtwogroups._errors import InputError

LONGEST_FORMULA = 50_000
# Expanding (a + b + ...)**3 visits each term up to six times, so this allows MOST_COLUMNS of them.
MOST_PRODUCTS = 3_000
MOST_LEVELS = 300
MOST_COLUMNS = 500
MOST_AXES = 3  # of a surface
MOST_DESIGN_BYTES = 16 * 2**30

_ALWAYS_FEW_LEVELS = 10


def too_many_columns(count: str) -> InputError:
    return InputError(
        f"The formula makes {count} design columns, and the limit is {MOST_COLUMNS}. "
        "Use fewer terms, interactions, categories or degrees of freedom."
    )


def check_size(columns: int, rows: int) -> None:
    if columns > MOST_COLUMNS:
        raise too_many_columns(f"{columns:,}" if columns < 10**12 else "too many")
    if 8 * columns * rows > MOST_DESIGN_BYTES:
        raise InputError(
            f"A design of {rows:,} rows by {columns} columns is past the limit of "
            f"{MOST_DESIGN_BYTES >> 30} GiB. Use fewer terms, or pass a Dask DataFrame."
        )


def check_levels(label: str, levels: int, rows: int) -> None:
    if levels > MOST_LEVELS or levels > max(_ALWAYS_FEW_LEVELS, rows / 2):
        raise InputError(
            f"{label!r} has {levels:,} different values in {rows:,} rows, like an identifier. "
            f"A category may have at most {MOST_LEVELS} levels, and at most half as many as there "
            "are rows. Leave it out, group its values, or use s(...) if it is a number."
        )
