"""The browser's code, as one script and one style sheet."""

import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib import resources

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
_NAMED_EXPORT = re.compile(r"^export (?!default)", re.MULTILINE)


@cache
def script(entry: str) -> str:
    """A module of js/, after all that it imports.

    Neither a widget nor a lone page can fetch a second file. So the modules share one scope, and
    must import by name, without renaming, and keep their top-level names distinct.
    """
    sources: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in sources:
            source = _read(f"js/{name}")
            for imported in _IMPORT.findall(source):
                add(imported)
            sources[name] = _NAMED_EXPORT.sub("", _IMPORT.sub("", source))

    add(entry)
    return "\n".join(sources.values())


def style() -> str:
    return "".join(_read(f"css/{name}.css") for name in ("controls", "plots", "table"))


def report_script_hash() -> str:
    """The source by which a Content-Security-Policy allows the report's script, and no other."""
    return f"'sha256-{b64encode(sha256(script('report.js').encode()).digest()).decode()}'"


def _read(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")
