"""On real worker processes."""

import logging
import os
import pickle
import signal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream

import covtwogroups as ctg
from case_studies._replicates import on_cluster, run_replicates
from case_studies.simulations import experiments
from covtwogroups._estimators.partitioned import _PartitionedBlocks
from covtwogroups._live.fit import fit_scene
from covtwogroups._rules.running_mean import lfdr_qvalues

pytestmark = pytest.mark.xdist_group("cluster")

FORMULA = "z ~ bs(x1, df=4) + s(x2)"
PATIENCE = 300  # seconds, for a busy machine


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page, not port 8787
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


@pytest.fixture(scope="module")
def joint(model):
    return model.fit("joint")


def test_the_joint_fit_is_the_one_found_in_memory(joint, table):
    fit, expected = joint, ctg.TwoGroups(FORMULA, table).fit("joint")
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
    np.testing.assert_allclose(fit.lfdr.compute(), expected.lfdr, atol=2e-3)
    assert (found != expected.reject(0.1)).sum() <= 0.002 * found.sum()


def test_pvalues_effects_and_the_report_work_on_the_cluster(lazy, table, joint, tmp_path):
    both = (t.assign(p=np.exp(-(t["z"] ** 2) / 2) / (1 + t["z"].abs())) for t in (lazy, table))
    fit, expected = (ctg.TwoGroups("p ~ x1", t, statistic="p").fit() for t in both)
    np.testing.assert_array_equal(fit.reject().compute(), expected.reject())
    assert len(joint.effects().partitions[3].compute()) == 30_000
    sample = fit.results.sample
    assert len(sample.values) < 70_000
    assert sample.count() == pytest.approx(len(table))
    assert set(table["z"].abs().nlargest(1_000)) <= set(sample.table["z"].abs())
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"{expected.reject().sum():,} discoveries" in page
    assert f"{len(sample.table):,} of the {len(table):,} rows" in page
    whole = fit_scene(fit, 0.1, None).whole
    assert list(whole.counts) == [expected.reject(level).sum() for level in whole.levels]


def _partition(seed, rows=60_000):
    return ctg.simulate("B", "iv", rows, seed)[["x1", "z"]]


def test_neither_the_client_nor_any_task_gathers_a_column(client, monkeypatch):
    received, gather = [], Client.gather

    def weighed(*arguments, **options):
        result = gather(*arguments, **options)
        received.append(len(pickle.dumps(result)))
        return result

    monkeypatch.setattr(Client, "gather", weighed)
    # The samples have fixed sizes. Shrunk, they let a small table stand for a large one.
    for constant in (
        "_rows.sketch.LENGTH",
        "_estimators.binned._SCREENING_ROWS",
        "_model.prepared.HELD_ROWS",
        "_rules.ranking.MOST_KNOTS",
    ):
        monkeypatch.setattr(f"covtwogroups.{constant}", 4_000)
    table = dd.from_map(_partition, range(6), meta=_partition(0, rows=1))
    one_column = 8 * 360_000
    with get_task_stream(client) as stream:
        fit = ctg.TwoGroups("z ~ x1", table).fit()
        by_threshold = fit.reject(0.1).sum().compute()
        by_qvalue = (fit.qvalue <= 0.1).sum().compute()
    assert 10_000 < 0.99 * by_threshold < by_qvalue <= by_threshold
    assert fit._prepared.problem.held.size < 5_000
    assert len(received) > 10
    assert sum(received) < one_column
    assert max(received) < one_column / 10
    assert one_column / 6 < max(task["nbytes"] for task in stream.data) < one_column


def test_the_simulation_study_runs_on_the_same_cluster(client, tmp_path):
    work, tasks = experiments.default_method, experiments.tasks(n=1_000, replicates=1)[:4]
    with get_task_stream(client) as stream, on_cluster(client.scheduler.address):
        there = run_replicates(work, tasks, tmp_path / "cluster", jobs=-1)
    assert any("_run" in str(task["key"]) for task in stream.data)
    pd.testing.assert_frame_equal(there, run_replicates(work, tasks, tmp_path / "here"))


def test_killing_a_worker_in_mid_fit_changes_nothing(client, model, joint, monkeypatch):
    keys = {part.key for part in model._prepared.problem.binned.blocks.rows.stored}
    held = client.has_what()
    victim = max(held, key=lambda address: len(keys.intersection(held[address])))
    assert keys.intersection(held[victim])
    process = client.run(os.getpid, workers=[victim])[victim]
    passes, run_pass = [], _PartitionedBlocks.map

    def kill_before_the_second_pass(*arguments):
        passes.append(arguments)
        if len(passes) == 2:
            os.kill(process, signal.SIGKILL)
        return run_pass(*arguments)

    monkeypatch.setattr(_PartitionedBlocks, "map", kill_before_the_second_pass)
    fit = model.fit("joint")
    assert len(passes) > 2
    assert victim not in client.nthreads()
    assert fit.converged
    assert fit.loglik == joint.loglik
    pd.testing.assert_series_equal(fit.params, joint.params, check_exact=True)
    pd.testing.assert_series_equal(fit.reject().compute(), joint.reject().compute())
