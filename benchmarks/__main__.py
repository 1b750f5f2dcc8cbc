"""``python -m benchmarks [NAME ...]`` prints a Markdown table. Run it on an idle machine."""

import sys

from benchmarks import (
    ihw,
    independence,
    live,
    logit,
    members,
    mixsqp,
    processes,
    spectroscopy,
    synchrony,
)
from covtwogroups._progress import watching

BENCHMARKS = {
    module.__name__.removeprefix("benchmarks."): module.races
    for module in (
        logit,
        ihw,
        mixsqp,
        independence,
        processes,
        live,
        members,
        spectroscopy,
        synchrony,
    )
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark is called {unknown.pop()!r}. Choose from {', '.join(BENCHMARKS)}.")
    print("| work | ours | beside | theirs | ratio | target, at most |\n" + "| --- " * 6 + "|")
    with watching(lambda stage: None):  # progress lines would break up the table
        for name in names or BENCHMARKS:
            for race in BENCHMARKS[name]():
                print(race, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
