import pytest

from case_studies.dwarfs import Study, coverage, detection, dwarfs, published
from data_loaders import load_dwarf
from data_loaders._pins import FILES


@pytest.mark.filterwarnings("ignore:.*no star could have")
@pytest.mark.parametrize("galaxy", list(published.DISPERSIONS)[:6])
def test_a_faint_dwarf_has_its_published_velocity_and_dispersion(galaxy, real_data):
    for file in FILES["dwarf"]:
        real_data(file.name)
    found, table = published.fit_dwarf(galaxy)
    assert found.systemic_velocity.value == pytest.approx(load_dwarf(galaxy).velocity, abs=3)
    # Bootes III's two lists of members give 4.5 and 6.7, each to about 1.3.
    value, up, down = published.DISPERSIONS[galaxy] or (5.6, 1.3, 1.3)
    assert value - 1.96 * down < found.dispersion.value < value + 1.96 * up
    others = [477.2] if galaxy == "Carina III" else []
    assert found.other_groups.velocity.tolist() == pytest.approx(others, abs=1)
    if galaxy == "Carina II":  # two binaries and two RR Lyrae stars
        assert table.star[found.variable & found.member].nunique() == 4


def test_the_simulations_print_a_row_for_each_setting(tmp_path, capsys, monkeypatch):
    for module, name in (coverage, "gradient"), (detection, "9 members of 13"):
        monkeypatch.setattr(module, "SETTINGS", {name: module.SETTINGS[name]})
    dwarfs(Study.coverage, 2, out=tmp_path)
    assert "gradient 95%" in capsys.readouterr().out
    dwarfs(Study.detection, 2, out=tmp_path)
    assert capsys.readouterr().out.split()[-4:] == ["2", "2", "0", "0"]
    monkeypatch.setattr(detection, "EMPTY_SIZES", [13])
    dwarfs(Study.empty, 1, out=tmp_path)
    assert capsys.readouterr().out.split()[-3:] == ["sample", "0", "1"]
