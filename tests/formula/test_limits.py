"""Models past a limit are refused by a process that has far too little memory to build them."""

import json
import re
import subprocess
import sys

import pytest

import covtwogroups as ctg
from covtwogroups._formula import limits
from covtwogroups._model import prepared
from tests.model.study import study

CAPPED_MODELS = """
import json, re, resource, sys
from pathlib import Path
import numpy as np, pandas as pd
import covtwogroups as ctg
rng, rows = np.random.default_rng(0), 500_000
table = pd.DataFrame({"z": rng.normal(size=rows), "x": rng.random(rows), "id": np.arange(rows)})
table = table.assign(a=table.id % 300, b=table.id % 299, name=table.id.astype(str) + "_at")
long = pd.DataFrame({"z": rng.normal(size=4_400_000), "x": np.arange(4_400_000) % 997})
ctg.TwoGroups("z ~ s(x)", table.head(100))
used = int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 500 * 2**20,) * 2)
outcomes = {}
for name, terms in json.load(sys.stdin).items():
    try:
        outcomes[name] = repr(ctg.TwoGroups(f"z ~ {terms}", long if name == "bytes" else table))
    except ctg.InputError as error:
        outcomes[name] = str(error)
print(json.dumps(outcomes))
"""


def names(count, letter="v", between="+"):
    return between.join(f"{letter}{number}" for number in range(count))


TERMS_AND_OUTCOMES = {
    "ordinary": ("s(x)", "500,000 usable rows"),
    "text identifier": ("name", "'name' has 500,000 different values.*identifier"),
    "numeric identifier": ("C(id)", "at most 300 levels"),
    "crossed categories": ("C(a) * C(b)", "89,700 design columns, and the limit is 500"),
    "crossed splines": ("bs(x, df=100):bs(id, df=100):s(a, df=100)", "1,000,001 design columns"),
    "long sum": (names(600), "at least 601 design columns"),
    "stars": (names(40, between="*"), "too many design columns"),
    "power": (f"({names(200)})**9", "too many design columns"),
    "products of sums": (" : ".join(f"({names(30, c)})" for c in "abcdefg"), "too many design"),
    "long text": ("x + " * 20_000 + "x", "limit of 50,000 characters"),
    "bytes": ("poly(x, 5):bs(x, df=99)", "4,400,000 rows by 496 columns.*16 GiB"),
}


@pytest.fixture(scope="module")
def outcomes():
    if sys.platform != "linux":
        pytest.skip("caps memory as Linux does")
    terms = json.dumps({name: pair[0] for name, pair in TERMS_AND_OUTCOMES.items()})
    command = [sys.executable, "-c", CAPPED_MODELS]
    done = subprocess.run(command, input=terms, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", TERMS_AND_OUTCOMES)
def test_a_limit_is_met_before_the_memory_is_asked_for(name, outcomes):
    assert re.search(TERMS_AND_OUTCOMES[name][1], outcomes[name])


def test_a_model_at_the_limits_is_accepted():
    table = study(3_000).assign(level=lambda t: t.index % limits.MOST_LEVELS)
    model = ctg.TwoGroups("z ~ C(level) + bs(x, df=100) + s(w, df=100)", table)
    assert len(model._prepared.design.names) == limits.MOST_COLUMNS


def test_rows_that_are_set_aside_do_not_excuse_an_identifier():
    table = study(500).assign(name=[f"gene{row % 100}" for row in range(500)])
    table.loc[100:, "z"] = None
    with pytest.raises(ctg.InputError, match="100 different values in 100 rows"):
        ctg.TwoGroups("z ~ name", table)


def test_too_many_rows_are_refused_with_the_way_out(monkeypatch):
    monkeypatch.setattr(prepared, "MOST_ROWS", 99)
    with pytest.raises(ctg.InputError, match=r"has 100 rows.*Dask"):
        ctg.TwoGroups("z ~ x", study(100))
