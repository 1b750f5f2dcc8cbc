import re
from pathlib import Path

import pytest
from matplotlib import image
from scipy import stats

import covtwogroups as ctg


def test_the_demo_says_that_it_is_simulated_beats_bh_and_saves_a_figure(run):
    code, out, err = run("demo")
    assert (code, err) == (0, "")
    assert out.startswith("SIMULATED data")

    def counts(name):
        found = re.search(rf"^{name}\S* *(?:\(BH\))? +([\d,]+) +([\d,]+) ", out, re.MULTILINE)
        return [int(count.replace(",", "")) for count in found.groups()]

    table = ctg.simulate("A", "iv")
    by_bh = stats.false_discovery_control(2 * stats.norm.sf(table["z"].abs())) <= 0.1
    assert counts("Benjamini") == [by_bh.sum(), table["is_signal"][by_bh].sum()]
    found, true = counts("covtwogroups")
    assert true > counts("Benjamini")[1]
    assert 1 - true / found < 0.13  # three standard errors above the level

    assert [path.name for path in Path().iterdir()] == ["covtwogroups-demo.png"]
    assert image.imread("covtwogroups-demo.png").std() > 0.05


@pytest.mark.parametrize("name", ["nowhere/demo.png", "demo.pdf"])
def test_a_figure_that_cannot_be_written_is_refused_before_the_work(run, name):
    code, out, err = run(f"demo --figure {name}")
    assert (code, out) == (2, "")
    assert name in err
