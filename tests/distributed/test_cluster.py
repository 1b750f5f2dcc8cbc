"""On real worker processes."""

import logging
import os
import pickle
import signal
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream

import covtwogroups as ctg
from case_studies._replicates import on_cluster, run_replicates
from case_studies.simulations import experiments
from covtwogroups._progress import watching
from covtwogroups._rules.running_mean import lfdr_qvalues

pytestmark = pytest.mark.xdist_group("cluster")

FORMULA = "z ~ bs(x1, df=4) + s(x2)"
PATIENCE = 300  # seconds, for a busy machine


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            memory_limit="2GB",
            local_directory=tmp_path_factory.mktemp("workers"),
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, timeout=PATIENCE) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def table():
    """Enough rows that the knots come from sketches, and the starts from a sample."""
    return ctg.simulate("A", "i", 120_000, seed=1)[["x1", "x2", "z"]]


@pytest.fixture(scope="module")
def lazy(client, table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("table")
    for number in range(4):
        table.iloc[30_000 * number : 30_000 * (number + 1)].to_parquet(folder / f"{number}.parquet")
    return dd.read_parquet(folder)


@pytest.fixture(scope="module")
def model(lazy):
    return ctg.TwoGroups(FORMULA, lazy)


def test_the_joint_fit_is_the_one_found_in_memory(model, table):
    fit, expected = model.fit("joint"), ctg.TwoGroups(FORMULA, table).fit("joint")
    frame = fit.to_frame(0.1).compute()
    assert fit.converged
    assert fit.loglik == pytest.approx(expected.loglik, abs=0.05)
    pd.testing.assert_frame_equal(frame[list(table)], table)
    np.testing.assert_allclose(frame["lfdr"], expected.lfdr, atol=2e-3)
    np.testing.assert_allclose(frame["qvalue"], lfdr_qvalues(frame["lfdr"].to_numpy()), rtol=1e-12)
    assert (frame["discovery"] != expected.reject(0.1)).sum() <= 0.002 * frame["discovery"].sum()


def test_the_default_fit_is_the_one_found_in_memory(model, table):
    fit, expected = model.fit(), ctg.TwoGroups(FORMULA, table).fit()
    found = fit.reject(0.1).compute()
    assert fit.converged
    # The two start from different samples. In memory, another sample moves the fit this much.
    np.testing.assert_allclose(fit.lfdr.compute(), expected.lfdr, atol=0.03)
    assert (found != expected.reject(0.1)).sum() <= 0.02 * found.sum()


def _partition(seed, rows=100_000):
    return ctg.simulate("D", "iv", rows, seed)[["x1", "z"]]


def test_neither_the_client_nor_any_task_gathers_a_column(client, monkeypatch):
    received, gather = [], Client.gather

    def weighed(*arguments, **options):
        result = gather(*arguments, **options)
        received.append(len(pickle.dumps(result)))
        return result

    monkeypatch.setattr(Client, "gather", weighed)
    table = dd.from_map(_partition, range(12), meta=_partition(0, rows=1))
    one_column = 8 * 1_200_000
    with get_task_stream(client) as stream:
        fit = ctg.TwoGroups("z ~ x1", table).fit()
        by_threshold = fit.reject(0.1).sum().compute()
        by_qvalue = (fit.qvalue <= 0.1).sum().compute()
    assert by_threshold == by_qvalue > 100_000
    assert len(received) > 10
    assert sum(received) < one_column
    assert max(received) < one_column / 10
    assert one_column / 12 < max(task["nbytes"] for task in stream.data) < one_column / 3


def test_the_simulation_study_runs_on_the_same_cluster(client, tmp_path):
    work, tasks = experiments.default_method, experiments.tasks(n=1_000, replicates=1)[:4]
    with get_task_stream(client) as stream, on_cluster(client.scheduler.address):
        there = run_replicates(work, tasks, tmp_path / "cluster", jobs=-1)
    assert any("_run" in str(task["key"]) for task in stream.data)
    pd.testing.assert_frame_equal(there, run_replicates(work, tasks, tmp_path / "here"))


def test_killing_a_worker_in_mid_fit_changes_nothing(client, lazy):
    """On so few rows, every step of the solver is a pass over the cluster."""
    model = ctg.TwoGroups("z ~ x1 + x2", lazy[lazy["x1"] > 0.8])
    expected, steps, killed = model.fit("joint"), [], []

    def kill_on_the_third_step(stage):
        steps.append(stage)
        if len(steps) == 3:
            held = client.has_what()
            address = max(held, key=lambda at: sum("built" in str(key) for key in held[at]))
            assert any("built" in str(key) for key in held[address])
            os.kill(client.run(os.getpid, workers=[address])[address], signal.SIGKILL)
            killed.append(address)

    with watching(kill_on_the_third_step):
        fit = model.fit("joint")
    assert steps.count("Fitting") > 5
    deadline = time.monotonic() + PATIENCE
    while killed[0] in client.nthreads() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert killed[0] not in client.nthreads()
    assert fit.converged
    assert fit.loglik == expected.loglik
    pd.testing.assert_series_equal(fit.params, expected.params, check_exact=True)
    pd.testing.assert_series_equal(fit.reject().compute(), expected.reject().compute())
