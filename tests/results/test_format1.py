"""Every version must open these fits of simulated data, and find what the writing version found.

Never write the files in format1/ again, and never edit expected.json: users have files like them.
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import covtwogroups as ctg
from covtwogroups import _priors, _signals
from covtwogroups._model import format1
from covtwogroups._results.storage import FORMAT
from covtwogroups.nulls import _choice

FOLDER = Path(__file__).parent / "format1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
TIED = json.loads((FOLDER / "tied.json").read_text(encoding="utf-8"))  # rows found, by level


@pytest.mark.parametrize("name", EXPECTED["fits"])
def test_a_fit_from_the_first_version_gives_its_first_results(name):
    fit, expected = ctg.load(FOLDER / f"{name}.ctg"), EXPECTED["fits"][name]
    assert fit.loglik == expected["loglik"]
    assert fit.lfdr.sum() == pytest.approx(expected["total lfdr"], rel=1e-12)
    assert fit.lfdr.index[fit.lfdr.isna()].tolist() == expected["set aside"]
    assert fit.params.to_dict() == pytest.approx(expected["params"], rel=1e-8, abs=1e-10)
    for rule, found in expected["discoveries"].items():
        assert " ".join(fit.lfdr.index[fit.reject(0.1, rule)]) == found
        assert fit.summary(0.1, rule).startswith(f"{len(found.split())} discover")
    for column, values in fit.predict(EXPECTED["new rows"]).items():
        np.testing.assert_allclose(values, expected["predicted"][column], rtol=1e-6, atol=1e-12)
    assert list(fit.to_frame())[:-4] == EXPECTED["columns"]
    assert fit.to_frame()["id"].iloc[-1] == EXPECTED["last id"]


@pytest.mark.parametrize("name", ["p", "p-joint"])
def test_p_values_keep_the_masked_rule_even_when_saved_again(name, tmp_path):
    ctg.load(FOLDER / f"{name}.ctg").save(tmp_path / "again.ctg")
    for fit in map(ctg.load, [FOLDER / f"{name}.ctg", tmp_path / "again.ctg"]):
        found = " ".join(fit.lfdr.index[fit.reject(0.1)])
        assert found == EXPECTED["fits"][name]["discoveries"]["masked"]
        assert "Guarantee: the FDR is at most" in fit.summary()


@pytest.mark.parametrize("name", TIED)
def test_tied_p_values_keep_their_discoveries_and_lose_their_guarantee(name, tmp_path):
    path = FOLDER / f"{name}.ctg"
    for _ in ("as released", "saved again"):
        with pytest.warns(ctg.FitWarning, match="could report noise.*rule='weighted'"):
            fit = ctg.load(path)
        for level, found in TIED[name].items():
            assert " ".join(map(str, np.flatnonzero(fit.reject(float(level))))) == found
        assert "cannot be relied on" in fit.summary().splitlines()[0]
        assert "Guarantee:" not in fit.summary()
        assert fit.check()[0].name == "masked_on_ties"
        assert "Guarantee:" in fit.summary(rule="weighted")
        fit.save(path := tmp_path / "again.ctg")


def test_a_lump_at_one_is_a_reason_to_doubt_a_saved_masked_rule():
    generator = np.random.default_rng(0)
    table = {"p": np.where(generator.random(2_000) < 0.1, 1, generator.random(2_000) ** 1.3)}
    fit = ctg.TwoGroups("p ~ 1", table, statistic="p").fit()
    analysis = fit._analysis
    assert analysis.answer("masked").caveat is None
    format1.review(analysis)
    assert "exactly 1" in analysis.answer("masked").caveat.evidence


def test_a_fit_in_format_2_opens_with_its_rule_and_its_warnings():
    fit = ctg.load(FOLDER.parent / "format2" / "p.ctg")
    summary = " ".join(fit.summary().split())
    assert "Rule weighted" in summary
    assert "The term 'one' is constant" in summary


def test_a_null_that_moves_opens_with_its_terms():
    """The data had a null of N(2 u - 0.7, 0.7^2) in group a, and twice as wide in b."""
    fit = ctg.load(FOLDER.parent / "format2" / "moving.ctg")
    found = fit.predict({"x": [0.5, 0.5], "u": [0.1, 0.9], "g": ["a", "b"]})
    np.testing.assert_allclose(found[["null_mean", "null_sd"]], [[-0.5, 0.7], [1.1, 1.4]], atol=0.2)


def test_a_prior_with_a_ceiling_opens_with_its_surface_and_its_waves():
    """The data had a prior of 0.8 sin(4 pi u)^2 where x + y > 0.5, and of 0 elsewhere."""
    fit = ctg.load(FOLDER.parent / "format2" / "waves.ctg")
    found = fit.predict({"x": [0.8, 0.8, 0.1], "y": [0.8, 0.8, 0.1], "u": [0.375, 0.5, 0.375]})
    np.testing.assert_allclose(found["prior"], [0.8, 0, 0], atol=0.2)


def test_every_family_that_can_be_saved_has_a_file_here():
    """A new family or format needs a new file, so that it too is kept readable."""
    manifests = []
    for path in FOLDER.parent.glob("format*/*.ctg"):
        with zipfile.ZipFile(path) as archive:
            manifests.append(json.loads(archive.read("fit.json")))
    signals = [kind._family for family in _signals.SIGNALS.values() for kind in family.kinds]
    known = {"null": _choice._RESTORERS, "prior": _priors._FITTED, "signal": signals}
    for part, families in known.items():
        assert {manifest[part]["family"] for manifest in manifests} == set(families)
    assert max(manifest["format_version"] for manifest in manifests) == FORMAT.version
