"""The expected figures are the paper's, its authors' saved fit's, and independent computations'."""

import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import covtwogroups as ctg
from case_studies import _output, carina, prostate, synchrony
from data_loaders import load_carina, load_prostate, load_synchrony

FIGURES = {
    "synchrony": ["array", "densities", "null", "overview", "prior"],
    "carina": ["fit", "members"],
    "prostate": ["covariates", "effects"],
}


@pytest.fixture(autouse=True)
def _few_shuffles(monkeypatch):
    monkeypatch.setattr(prostate, "SHUFFLES", 1)


@pytest.fixture(autouse=True)
def titles(monkeypatch):
    """The titles of the figures that were saved."""
    seen, png = [], _output.png

    def record(figure, dpi):
        seen.append(figure.get_suptitle())
        return png(figure, 30)

    monkeypatch.setattr(_output, "png", record)
    return seen


def numbers(printed, label):
    """Those in the first row of a table that has this label."""
    row = re.search(rf"^{re.escape(label)}  +([-\d].*)$", printed, re.MULTILINE)
    return [float(cell.rstrip("%")) for cell in row[1].split()]


def saved(folder):
    assert all(np.ptp(np.asarray(Image.open(path))) > 0 for path in folder.iterdir())
    return sorted(path.stem for path in folder.iterdir())


def test_synchrony_prints_the_papers_figures_beside_its_own(command, real_data, tmp_path):
    real_data("synchrony_smithkohn2008.csv")
    status, printed, _ = command("synchrony", "--out", tmp_path)
    assert status == 0
    assert numbers(printed, "p-value") == [0.005]
    assert numbers(printed, "mean") == [0.608, 0.61]
    assert numbers(printed, "variance") == [round(0.8141**2, 3), 0.66]
    loglik, _, negative, found, published = numbers(printed, "joint")
    assert (loglik, negative, published) == (pytest.approx(-9788.9, abs=0.15), 0, 970)
    assert found == pytest.approx(1_020, abs=10)  # the authors' saved fit
    *_, found, published = numbers(printed, "fdrreg")
    assert 745 <= found <= 760  # R's FDRreg gives 749 to 756, by its shuffle
    assert published == 755
    assert numbers(printed, "default")[-1] > published
    assert numbers(printed, "joint alone")[0] - numbers(printed, "fdrreg alone")[0] == (
        numbers(printed, "joint")[3] - found
    )
    # The median z is 1.36 in the nearest sixth of the pairs, and 0.29 in the furthest.
    row = re.search(r"^null by distance +(\d+) +(\d+) +N\((.*?),.*N\((.*?),", printed, re.MULTILINE)
    found, shared, near, far = map(float, row.groups())
    assert (near, far) == pytest.approx((1.36, 0.29), abs=0.25)
    assert found / 2 < shared <= found < numbers(printed, "default")[-1] / 2
    assert "SIMULATED" not in printed
    assert saved(tmp_path) == [f"synchrony-{name}" for name in FIGURES["synchrony"]]


def test_the_joint_fit_finds_the_pairs_that_the_authors_saved_fit_finds(real_data):
    theirs = pd.read_csv(real_data("reference/synchrony_authors_fit.csv"))["lfdr"]
    found_by_them = theirs.sort_values().expanding().mean().sort_index() <= 0.1
    fit = ctg.TwoGroups(synchrony.FORMULA, load_synchrony().table, null="empirical").fit("joint")
    assert found_by_them.sum() == 1_020
    assert (fit.reject(0.1) & found_by_them).sum() > 0.98 * 1_020
    assert fit.lfdr.corr(theirs) > 0.999


def test_carina_matches_an_independent_computation(command, real_data, tmp_path):
    real_data("carina.dat")
    status, printed, _ = command("carina", "--out", tmp_path)
    assert status == 0
    assert numbers(printed, "decreasing prior")[:4] == [222.79, 7.31, 0.340, 436]
    assert numbers(printed, "constant prior")[:4] == [222.78, 7.68, 0.346, 448]
    assert numbers(printed, "decreasing prior, with errors")[:3] == [222.77, 6.56, 0.341]
    assert numbers(printed, "dropped")[1:] == [14, 14]
    assert numbers(printed, "added")[1:] == [2]
    assert saved(tmp_path) == [f"carina-{name}" for name in FIGURES["carina"]]


def test_the_stars_that_carinas_prior_drops_lie_further_out_than_most_members(real_data):
    real_data("carina.dat")
    data = load_carina()
    fits = carina.fit_every_way(data.table, data.foreground)
    kept, before = (carina.members(fits[name]) for name in ("decreasing prior", "constant prior"))
    radius = data.table["radius"]
    assert radius[before & ~kept].min() > radius[kept].quantile(0.9)


def test_prostate_matches_efrons_figures(command, real_data, tmp_path):
    real_data("singh2002.rda")
    status, printed, _ = command("prostate", "--out", tmp_path)
    assert status == 0
    assert "gene 610" in printed
    assert numbers(printed, "Welch, 100 df") == [5.292, 60]
    assert numbers(printed, "pooled") == [5.247, 59]
    assert numbers(printed, "Efron's method") == [51, 51]
    assert numbers(printed, "both")[0] >= 45
    assert "moves z by 5.05" in printed
    assert saved(tmp_path) == [f"prostate-{name}" for name in FIGURES["prostate"]]


def test_the_prostate_z_scores_are_efrons_and_reach_the_known_likelihood(real_data):
    published, data = np.loadtxt(real_data("reference/prostz.txt")), load_prostate()
    genes = prostate.score(data.table, data.groups)
    np.testing.assert_allclose(genes["z"], published, atol=1e-8, rtol=0)
    assert ctg.TwoGroups("z ~ 1", genes).fit("joint").loglik >= -9286.2


@pytest.mark.usefixtures("no_real_data")
@pytest.mark.parametrize("study", FIGURES)
def test_a_stand_in_is_labelled_everywhere_and_claims_nothing(command, study, titles, tmp_path):
    status, printed, errors = command(study, "--out", tmp_path / "new" / "folder")
    assert status == 0
    assert f"python -m data_loaders download {study}" in errors
    title, disclaimer, body = printed.split("\n", 2)
    headings = re.findall(r"^(.*)\n-+$", body, re.MULTILINE)
    assert len(headings) >= 4
    assert len(titles) == len(FIGURES[study])
    assert all(line.startswith("SIMULATED") for line in [title, *headings, *titles])
    assert "No published figure" in disclaimer
    assert not re.search(r"publish|paper", body, re.IGNORECASE)
    assert saved(tmp_path / "new" / "folder") == [f"simulated-{study}-{n}" for n in FIGURES[study]]


@pytest.mark.usefixtures("no_real_data")
def test_asking_for_missing_real_data_exits_2_with_the_download_command(command, tmp_path):
    status, printed, errors = command("carina", "--source", "real", "--out", tmp_path / "out")
    assert (status, printed) == (2, "")
    assert "python -m data_loaders download carina" in errors
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_refused_before_any_work(command, tmp_path):
    (tmp_path / "taken").write_text("mine")
    status, printed, errors = command(
        "carina", "--source", "simulated", "--out", tmp_path / "taken"
    )
    assert (status, printed) == (2, "")
    assert "a file has that name" in errors
