"""Choose one table from a file that holds several."""

from collections.abc import Sequence

from covtwogroups._errors import InputError, unknown, warn


def choose_table(names: Sequence[str], sheet: str | int | None, default: int = 0) -> int:
    """The position of the table that `sheet` names or counts to, or else `default`."""
    if not names:
        raise InputError("It holds no table.")
    if sheet is None:
        if len(names) > 1:
            warn(
                f"The file holds {len(names)} tables, and {names[default]!r} was read. "
                f"To choose, give read_table a sheet, such as sheet={names[0 if default else 1]!r}."
            )
        return default
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return sheet
    if isinstance(sheet, str) and sheet in names:
        return names.index(sheet)
    raise unknown("sheet", sheet, names)
