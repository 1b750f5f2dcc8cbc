"""A call and the Python that spells it, made from the same arguments so that they cannot differ."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_LINE_WIDTH = 80


@dataclass(frozen=True)
class Recipe:
    """`run()` returns the value of the expression `code`."""

    code: str
    run: Callable[[], Any] = field(compare=False)

    def call(self, *args: Any, **options: Any) -> "Recipe":
        """Each argument is a plain value or another recipe."""
        parts = [*map(literal, args), *(f"{name}={literal(v)}" for name, v in options.items())]
        inside = ", ".join(parts)
        if parts and len(self.code.splitlines()[-1] + inside) > _LINE_WIDTH - len("found = ()"):
            inside = "\n" + "".join(f"    {part},\n" for part in parts)

        def run() -> Any:
            return self.run()(*map(_value, args), **{k: _value(v) for k, v in options.items()})

        return Recipe(f"{self.code}({inside})", run)

    def attribute(self, name: str) -> "Recipe":
        return Recipe(f"{self.code}.{name}", lambda: getattr(self.run(), name))


def known(code: str, value: Any) -> Recipe:
    """A value that is at hand, under the name that it has in the script."""
    return Recipe(code, lambda: value)


def literal(value: Any) -> str:
    match value:
        case Recipe():
            return value.code
        case np.generic():
            return literal(value.item())
        case str() if value.isprintable():
            return json.dumps(value, ensure_ascii=False)
        case float() if not np.isfinite(value):
            return f'float("{value}")'
        case list():
            return f"[{', '.join(map(literal, value))}]"
        case (first, second):
            return f"({literal(first)}, {literal(second)})"
        case dict():
            return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    return repr(value)


def _value(argument: Any) -> Any:
    return argument.run() if isinstance(argument, Recipe) else argument
