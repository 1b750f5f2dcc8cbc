import numpy as np
import pytest

import covtwogroups as ctg
from covtwogroups.nulls import Empirical
from tests.model.study import study

each_method = pytest.mark.parametrize("method", ["central", "mle"])


def null_of(values, method):
    return ctg.TwoGroups.from_arrays(values, null=Empirical(method))._prepared.null


def normal(rows, mean=0.0, sd=1.0, seed=0):
    return np.random.default_rng(seed).normal(mean, sd, rows)


def test_the_prostate_mle_is_locfdrs(real_data):
    null = null_of(np.loadtxt(real_data("reference/prostz.txt")), "mle")
    assert (null.mean, null.sd) == pytest.approx((0.003, 1.087), abs=0.005)


@each_method
def test_far_signals_do_not_disturb_a_large_null(method):
    values = np.append(normal(100_000, 0.2, 1.1), np.linspace(3, 25, 200))
    null = null_of(values, method)  # any warning is an error here
    assert (null.mean, null.sd) == pytest.approx((0.2, 1.1), abs=0.03)


@each_method
@pytest.mark.parametrize("extreme", [40, np.inf, -np.inf])
def test_one_extreme_value_barely_moves_the_null(method, extreme):
    before, after = null_of(normal(5_000), method), null_of([*normal(5_000), extreme], method)
    assert (after.mean, after.sd) == pytest.approx((before.mean, before.sd), abs=0.03)


@each_method
def test_the_null_follows_a_change_of_units_and_sign(method):
    values = study(3_000)["z"]
    plain, scaled = null_of(values, method), null_of(-1e6 * values, method)
    assert (scaled.mean, scaled.sd) == pytest.approx((-1e6 * plain.mean, 1e6 * plain.sd), rel=1e-4)


@pytest.mark.parametrize(("method", "rows"), [("central", 7_000), ("mle", 500)])
def test_the_sd_of_plain_normal_samples_is_right_on_average(method, rows):
    sds = [null_of(normal(rows, seed=seed), method).sd for seed in range(12)]
    assert np.mean(sds) == pytest.approx(1, abs=3 * np.std(sds) / 12**0.5)


def test_central_matching_on_few_rows_points_to_the_steadier_method():
    with pytest.warns(ctg.FitWarning, match=r"900 rows.*Empirical\('mle'\)"):
        null_of(normal(900), "central")


def test_with_errors_the_null_is_that_of_the_ratio():
    table = study(3_000)
    ratio = ctg.TwoGroups("estimate ~ 1", table, se="se", null="empirical")._prepared.null
    plain = null_of(table["z"], "central")
    assert (ratio.mean, ratio.sd) == pytest.approx((plain.mean, plain.sd))


UNSUITABLE = {
    "two humps": np.append(normal(2_500, -3), normal(2_500, 3, seed=1)),
    "two near humps": np.append(normal(2_500, -2), normal(2_500, 2, seed=1)),
    "nearly all signal": np.append(normal(250), normal(4_750, 4, seed=1)),
    "nearly all signal, on both sides": normal(5_000) + np.resize([0] + [3.5, -3.5] * 9, 5_000),
    "mostly zeros": np.append(np.zeros(3_000), normal(1_000)),
    "few rows": normal(199),
}


@each_method
@pytest.mark.parametrize("name", UNSUITABLE)
def test_data_with_no_central_null_are_sent_to_the_theoretical_one(method, name):
    with pytest.raises(ctg.InputError, match=r"from 'y'.*Use the theoretical null"):
        null_of(UNSUITABLE[name], method)


@pytest.mark.parametrize("seed", range(6))
def test_central_matching_refuses_a_statistic_with_a_few_values(seed):
    rng = np.random.default_rng(seed)
    values = np.append(rng.choice([-1.0, 0.0, 1.0, 2.0], 3_000), rng.uniform(-14, 14))
    with pytest.raises(ctg.InputError, match="theoretical null"):
        ctg.TwoGroups("z ~ 1", {"z": values}, null="empirical")
