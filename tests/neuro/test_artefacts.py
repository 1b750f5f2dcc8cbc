import numpy as np
import pandas as pd
import pytest

from covtwogroups.neuro import find_synchrony, read_spikes
from tests.neuro.toy import poisson, recording


def flags(found):
    flagged = found.pairs.query("flag != ''")
    return dict(
        zip(zip(flagged["unit_a"], flagged["unit_b"], strict=True), flagged["flag"], strict=True)
    )


def hidden_by(train, other):
    return train[np.abs(train[:, None] - other).min(axis=1) > 0.001]


@pytest.mark.parametrize("directed", [False, True])
def test_a_cell_sorted_twice_is_flagged_but_strong_synchrony_is_not(directed):
    trains, rng = poisson(4), np.random.default_rng(1)
    trains[1] = np.append(trains[1], trains[0][::3] + 0.0001)
    trains[3] = np.append(trains[3], trains[2][::2] + rng.normal(0, 0.0015, 500))
    found = find_synchrony(recording(trains), directed=directed)
    assert set(flags(found).values()) == {"duplicate"}
    assert {tuple(sorted(pair)) for pair in flags(found)} == {(0, 1)}
    assert set(found.pairs["unit_a"][found.reject(0.01)]) <= {2, 3}
    assert found.reject(0.01).any()


def test_flagged_pairs_are_counted_and_can_be_let_in():
    trains = poisson(3)
    trains[1] = np.append(trains[1], trains[0][::3])
    usual, kept = (find_synchrony(recording(trains), keep_flagged=keep) for keep in (False, True))
    assert (usual.reject(0.01)[0], kept.reject(0.01)[0]) == (False, True)
    assert np.isnan(usual.to_frame()["qvalue"][0])
    assert "1 pair kept out: one cell sorted twice" in str(usual)
    assert "1 pair kept in" in str(kept)


@pytest.mark.parametrize(("apart", "wanted"), [(20, {(0, 1): "shadowed"}), (500, {})])
def test_a_hole_at_lag_zero_is_shadowing_only_between_neighbours(apart, wanted):
    trains = poisson(3, rate=20)
    trains[1] = hidden_by(trains[1], trains[0])
    assert flags(find_synchrony(recording(trains, [0, apart, 40]))) == wanted


@pytest.mark.parametrize("shadows", [True, False])
def test_busy_pairs_on_an_electrode_speak_for_the_sparse_ones(shadows):
    trains = poisson(14)
    trains[-1] = trains[-1][::20]
    for unit in range(1, 14, 2) if shadows else ():
        trains[unit] = hidden_by(trains[unit], trains[unit - 1])
    table = pd.DataFrame({"electrode": np.arange(14) // 2})
    found = find_synchrony(recording(trains, unit_table=table), formula="p ~ 1")
    assert flags(found) == {(unit, unit + 1): "shadowed" for unit in range(0, 14, 2) if shadows}


def test_no_two_units_on_one_electrode_of_the_retina_are_a_discovery(real_data):
    spikes = read_spikes(real_data("spikes/retina_stafford2009.h5"))
    pairs = find_synchrony(spikes.select(range(150))).to_frame()
    together = pairs[pairs["distance"] == 0]
    assert len(together) > 100
    assert (together["flag"] == "shadowed").all()
    assert not together["discovery"].any()
    assert pairs["discovery"].sum() > 20
