from functools import cache

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from scipy import stats

import data_loaders
from covtwogroups import InputError
from data_loaders._pins import FILES

every_set = pytest.mark.parametrize("name", FILES)


@cache
def load(name, source="simulated", **options):
    return getattr(data_loaders, f"load_{name}")(source=source, **options)


@pytest.fixture
def real(real_data):
    def load_or_skip(name, **options):
        for file in FILES[name]:
            real_data(file.name)
        return load(name, "real", **options)

    return load_or_skip


# Each real Gaia field keeps its own authors' columns, and the stand-in has the archive's.
@pytest.mark.parametrize("name", [name for name in FILES if name != "gaia"])
def test_a_stand_in_has_the_shape_of_the_real_set(name, real):
    assert load(name).table.index.equals(real(name).table.index)
    pd.testing.assert_series_equal(load(name).table.dtypes, real(name).table.dtypes)
    assert not real(name).simulated
    assert "simulated" not in real(name)._repr_html_().lower()


@every_set
def test_a_stand_in_says_so_however_it_is_shown(name):
    stand_in = load(name)
    assert stand_in.simulated
    for shown in (stand_in.title, repr(stand_in), stand_in._repr_html_(), repr(stand_in.table)):
        assert "simulated" in shown.lower()
    assert stand_in.table.head().to_csv().startswith("simulated")
    assert "No published figure" in stand_in.citation


@every_set
def test_the_seed_decides_a_stand_in(name):
    assert load(name).table.equals(load(name, seed=0).table)
    assert not load(name).table.equals(load(name, seed=1).table)


@every_set
def test_units_belong_to_columns_and_astropy_reads_them(name):
    dataset = load(name)
    assert dataset.table.attrs["units"] == dataset.units
    for column, unit in dataset.units.items():
        assert column in dataset.table
        assert units.Unit(unit) != units.one


def test_synchrony_has_the_published_pairs(real):
    pairs = real("synchrony")
    assert pairs.table.shape == (7004, 7)
    assert "Smith and Kohn" in pairs.citation


def test_carina_has_the_papers_stars_and_the_whole_foreground(real):
    carina = real("carina")
    assert (len(carina.table), len(carina.foreground)) == (1266, 170_601)
    assert carina.table["radius"].max() == pytest.approx(53.6, abs=0.05)
    members = carina.table.query("membership >= 0.5")
    assert members["velocity"].mean() == pytest.approx(222.9, abs=0.5)


def test_prostate_genes_are_numbered_as_in_the_literature(real):
    prostate = real("prostate")
    assert prostate.groups.tolist() == ["healthy"] * 50 + ["cancer"] * 52
    gene, ill = prostate.table.loc[610], prostate.groups == "cancer"
    pvalue = stats.ttest_ind(gene[ill], gene[~ill], alternative="greater").pvalue
    assert stats.norm.isf(pvalue) == pytest.approx(5.247, abs=5e-4)


def test_airway_gives_the_published_count_under_bh(real):
    assert (stats.false_discovery_control(real("airway").table["pvalue"]) <= 0.1).sum() == 4081


@pytest.mark.parametrize(
    ("galaxy", "stars", "members"),
    [
        ("Carina", 1982, 780),
        ("Fornax", 2633, 2536),
        ("Sculptor", 1541, 1370),
        ("Sextans", 947, 449),
    ],
)
def test_each_walker_galaxy_has_its_published_members(real, galaxy, stars, members):
    table = real("walker2009", galaxy=galaxy).table
    assert (len(table), (table["Mmb"] >= 0.5).sum()) == (stars, members)


def test_stars_observed_once_take_their_only_spectrum_and_others_keep_their_mean(real, real_data):
    from astropy.table import Table

    stars = real("walker2009").table.set_index("Target")
    assert (stars["e_HV"] > 0).all()
    spectra, summary = (
        Table.read(real_data(f"stars/walker2009_{part}.csv"), format="ascii.ecsv").to_pandas()
        for part in ("tables", "stars")
    )
    columns = ["HV", "e_HV", "SigMg", "e_SigMg"]
    once = spectra.drop_duplicates("Target", keep=False)
    np.testing.assert_allclose(stars.loc[once["Target"], columns], once[columns], rtol=1e-6)
    often = summary.query("o_Target > 1")
    means = often[["<HV>", "e_<HV>", "<SigMg>", "e_<SigMg>"]]
    np.testing.assert_allclose(stars.loc[often["Target"], columns], means, rtol=1e-6)


def test_simulated_members_gather_at_the_galaxys_place_and_velocity():
    catalogue = load("walker2009")
    stars = catalogue.table.query("galaxy == 'Sextans'")
    members = stars.query("Mmb >= 0.5")
    places = SkyCoord(members["RAJ2000"].tolist(), members["DEJ2000"].tolist(), unit=("h", "deg"))
    center = SkyCoord(*catalogue.centers["Sextans"], unit="deg")
    assert np.median(places.separation(center).arcmin) < 10
    assert members["HV"].mean() == pytest.approx(224.3, abs=4 * 8.3 / np.sqrt(449))
    assert stars["Mmb"].sum() == pytest.approx(449, abs=5)


def test_misspelt_options_are_refused_with_the_nearest_match():
    with pytest.raises(InputError, match="Did you mean 'simulated'"):
        data_loaders.load_carina(source="simulate")
    with pytest.raises(InputError, match="Did you mean 'Fornax'"):
        data_loaders.load_walker2009("fornax")
