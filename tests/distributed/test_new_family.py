"""A new signal family needs one file and one line in the table."""

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._report.methods import methods
from covtwogroups._signals import SIGNALS
from tests.distributed.laplace import LaplaceFamily


def test_a_new_family_fits_in_memory_and_on_dask_and_is_saved(
    in_process, split, monkeypatch, tmp_path
):
    monkeypatch.setitem(SIGNALS, "laplace", LaplaceFamily)
    generator = np.random.default_rng(0)
    x = generator.random(3_000)
    is_signal = generator.random(3_000) < 0.1 + 0.4 * x
    y = np.where(is_signal, generator.laplace(4, 0.8, 3_000), generator.normal(size=3_000))
    table = pd.DataFrame({"x": x, "y": y})
    here, there = (ctg.TwoGroups("y ~ x", t, signal="laplace").fit() for t in (table, split(table)))
    for fit in (here, there):  # 900 signals give each a standard error of about 0.03
        assert fit.converged
        assert (fit.signal.atoms[0], fit.signal.scale) == pytest.approx((4, 0.8), abs=0.12)
    np.testing.assert_allclose(there.lfdr.compute(), here.lfdr, atol=0.01)
    here.save(tmp_path / "fit.ctg")
    assert ctg.load(tmp_path / "fit.ctg").summary() == here.summary()
    assert "of the laplace family" in methods(here, 0.1, "lfdr")
