from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from covtwogroups import FitWarning, _progress
from covtwogroups.astro import _find, find_members
from tests.astro.fields import COLUMNS, FURTHER, milky_way, simulate


@pytest.mark.parametrize(("members", "velocity"), [(120, 220), (120, 50), (380, 50), (380, -300)])
def test_the_galaxy_is_found_at_30_or_95_percent_on_or_off_the_disc(members, velocity):
    stars = simulate(members, 400 - members, velocity=velocity, dispersion=8)
    found = find_members(stars, **COLUMNS)
    standard_error = 8 / np.sqrt(members)
    assert found.converged
    assert found.systemic_velocity.value == pytest.approx(velocity, abs=4 * standard_error)
    assert found.dispersion.value == pytest.approx(8, abs=4 * standard_error)
    assert (found.member == stars.truth).mean() > 0.85


def test_a_field_of_members_only_is_all_members():
    assert find_members(simulate(60, 0), **COLUMNS).member.all()


def test_a_faint_galaxy_is_found_among_many_stars_without_a_radius():
    found = find_members(simulate(12, 1000, velocity=-200, dispersion=3), velocity="v", error="e_v")
    assert found.systemic_velocity.value == pytest.approx(-200, abs=4)


def test_further_measurements_reveal_a_galaxy_hidden_in_the_disc():
    stars = simulate(12, 400, velocity=40, dispersion=5)
    with pytest.warns(FitWarning, match="No galaxy"):
        find_members(stars, velocity="v", error="e_v")
    found = find_members(stars, velocity="v", error="e_v", measurements=FURTHER)
    assert (found.member != stars.truth).sum() <= 2
    assert found.member[stars.truth & stars.FeH.isna()].any()


def test_an_empty_field_is_reported_as_that():
    with pytest.warns(FitWarning, match="No galaxy was found"):
        found = find_members(simulate(0, 200), **COLUMNS)
    assert not found.detected
    assert (found.probability == 0).all()
    assert np.isnan([found.systemic_velocity.value, *found.dispersion_interval().value]).all()
    assert found.dispersion_upper_limit is None
    assert str(found).startswith("No galaxy among 200 stars")


@pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")
def test_false_alarms_are_rare():
    alarms = sum(find_members(simulate(0, 50, seed=seed), **COLUMNS).detected for seed in range(40))
    assert alarms <= stats.binom.ppf(0.999, 40, 0.01)


def test_wings_are_members_and_count_towards_the_dispersion():
    stars = simulate(600, 600, dispersion=4, error=1)
    stars.loc[:299, "v"] = 220 + 3 * (stars.v[:300] - 220)
    found = find_members(stars, **COLUMNS)
    assert found.dispersion.value == pytest.approx(stars.v[stars.truth].std(), rel=0.05)
    assert "wider wings" in str(found)


def test_the_prior_falls_with_radius_and_ties_share_one(stars):
    stars["R"] = stars.R.round(-1)
    prior = find_members(stars, **COLUMNS).prior.groupby(stars.R)
    assert (prior.nunique() == 1).all()
    assert prior.first().is_monotonic_decreasing
    assert prior.first().iloc[0] > 0.5 > prior.first().iloc[-1]


def test_row_order_and_a_duplicated_index_change_nothing(stars, found):
    order = np.random.default_rng(1).permutation(len(stars))
    shuffled = stars.iloc[order].set_axis(["a", "b"] * 50)
    again = find_members(shuffled, **COLUMNS)
    assert again.probability.index.equals(shuffled.index)
    np.testing.assert_array_equal(again.probability, found.probability.iloc[order])
    np.testing.assert_array_equal(again.to_frame().member, found.member.iloc[order])
    assert str(again) == str(found)


@pytest.mark.parametrize("speed", [700, -900, 2500])
def test_a_star_faster_than_the_whole_foreground_sample_is_not_a_member(stars, speed):
    sample = milky_way(np.random.default_rng(0), 5000).v.loc[lambda v: v.abs() < 300]
    fast = pd.concat([stars, pd.DataFrame({"v": [speed], "e_v": 2.0, "R": 0.1})], ignore_index=True)
    found, without = (find_members(table, **COLUMNS, foreground=sample) for table in (fast, stars))
    assert np.isfinite(found.loglik)
    assert found.probability.iloc[-1] < 1e-6
    assert found.dispersion.value == pytest.approx(without.dispersion.value, rel=0.02)


def test_a_foreground_sample_that_does_not_fit_is_pointed_out():
    sample = np.random.default_rng(0).normal(-150, 40, 5000)
    with pytest.warns(FitWarning) as caught:
        find_members(simulate(0, 400), **COLUMNS, foreground=sample)
    assert any("may be spurious" in str(warning.message) for warning in caught)


def test_a_galaxy_hotter_than_allowed_warns_and_the_remedy_works():
    stars = simulate(300, 100, velocity=-300, dispersion=24)
    with pytest.warns(FitWarning, match="max_dispersion"):
        find_members(stars, **COLUMNS)
    found = find_members(stars, **COLUMNS, max_dispersion=35)
    assert found.dispersion.value == pytest.approx(24, abs=3)


def test_members_on_the_outskirts_raise_a_doubt(stars):
    with pytest.warns(FitWarning, match="farther from the centre"):
        find_members(stars.assign(R=100 - stars.R), **COLUMNS)


def test_a_failure_to_converge_is_reported(stars, monkeypatch):
    monkeypatch.setattr("covtwogroups._estimators.em._MOST_CYCLES", 1)
    with pytest.warns(FitWarning, match="did not converge"):
        assert not find_members(stars, **COLUMNS).converged


def test_a_watcher_can_cancel_the_fit(stars):
    def cancel(stage):
        raise KeyboardInterrupt(stage)

    with _progress.watching(cancel), pytest.raises(KeyboardInterrupt, match="Fitting"):
        find_members(stars, **COLUMNS)


def test_a_general_optimizer_cannot_improve_on_the_likelihood(stars):
    with mock.patch.object(_find, "publish", wraps=_find.publish) as publish:
        found = find_members(stars, **COLUMNS)
    model = publish.call_args.args[3].fit.model
    cauchy = stats.cauchy.pdf(stars.v, stars.v.median(), np.hypot(100, stars.e_v))
    widened = np.sqrt(model.substructure.variance + stars.e_v.to_numpy() ** 2)
    beside = stats.norm.pdf(stars.v, model.substructure.mean, widened)

    def loss(parameters):
        means, widths = np.reshape(parameters, (2, -1, 1))
        normal = stats.norm.pdf(stars.v, means, np.hypot(widths, stars.e_v.to_numpy()))
        foreground = model.shares @ np.vstack([normal[1:], beside, cauchy])
        return -np.log(found.prior * normal[0] + (1 - found.prior) * foreground).sum()

    means = [model.velocity, *model.foreground.mean[:, 0]]
    widths = [model.dispersion, *np.sqrt(model.foreground.variance[:, 0])]
    bounds = [(None, None)] * (len(means) + 1) + [(20, None)] * (len(means) - 1)
    assert -loss(means + widths) == pytest.approx(found.loglik, abs=1e-8)
    assert -optimize.minimize(loss, means + widths, bounds=bounds).fun < found.loglik + 1e-3
