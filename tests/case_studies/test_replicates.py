import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from case_studies import _replicates
from case_studies._replicates import on_cluster, run_replicates
from covtwogroups import InputError


def tasks(count, size=3):
    return [{"size": size, "seed": seed} for seed in range(count)]


def expected(count, size=3):
    totals = [np.random.default_rng(seed).random(size).sum() for seed in range(count)]
    return pd.DataFrame(tasks(count, size)).assign(total=totals)


def recorded(calls, stop_at=None):
    def total(size, seed):
        if seed == stop_at:
            raise KeyboardInterrupt
        calls.append(seed)
        return {"total": np.random.default_rng(seed).random(size).sum()}

    return total


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_stand_beside_their_tasks_in_order(tmp_path, jobs):
    with joblib.parallel_config(backend="threading"):
        table = run_replicates(recorded([]), tasks(7), tmp_path / "new", jobs)
    pd.testing.assert_frame_equal(table, expected(7), check_exact=True)


def test_a_task_may_give_several_rows_with_missing_values(tmp_path):
    def halves(seed):
        return [{"hit": np.True_, "value": np.nan}, {"hit": np.False_, "value": np.int64(seed)}]

    truth = pd.DataFrame({"seed": 4, "hit": [True, False], "value": [np.nan, 4]})
    for _ in ("computed", "read back"):
        pd.testing.assert_frame_equal(run_replicates(halves, [{"seed": 4}], tmp_path), truth)


def test_an_interrupted_run_does_only_what_is_left(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_replicates(recorded([], stop_at=3), tasks(5), tmp_path)
    table = run_replicates(recorded(calls := []), tasks(5), tmp_path)
    assert calls == [3, 4]
    pd.testing.assert_frame_equal(table, expected(5), check_exact=True)


def test_a_result_cut_short_on_disk_is_computed_again_once(tmp_path):
    run_replicates(recorded([]), tasks(3), tmp_path)
    (journal,) = tmp_path.iterdir()
    journal.write_bytes(journal.read_bytes()[:-6])
    calls = []
    for _ in range(2):
        pd.testing.assert_frame_equal(
            run_replicates(recorded(calls), tasks(3), tmp_path), expected(3)
        )
    assert calls == [2]


def test_results_of_other_settings_are_never_mixed_in(tmp_path):
    run_replicates(recorded([]), tasks(5), tmp_path)
    other = run_replicates(recorded([]), tasks(2, size=9), tmp_path)
    pd.testing.assert_frame_equal(other, expected(2, size=9))


def test_results_of_another_release_are_not_reused(tmp_path, monkeypatch):
    run_replicates(recorded([]), tasks(2), tmp_path)
    monkeypatch.setattr(_replicates, "__version__", "99")
    run_replicates(recorded(calls := []), tasks(2), tmp_path)
    assert calls == [0, 1]


def test_a_failure_names_its_task(tmp_path):
    with pytest.raises(ValueError, match=r'In the task \{"seed": 0, "size": -1\}'):
        run_replicates(recorded([]), tasks(1, size=-1), tmp_path)


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Choose another folder"):
        run_replicates(recorded([]), tasks(1), tmp_path / "file")


def test_a_dask_cluster_does_the_work_and_gives_the_same_table(tmp_path):
    def total(size, seed):
        from distributed import get_worker

        return {"total": np.random.default_rng(seed).random(size).sum(), "by": get_worker().name}

    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        on_cluster(cluster.scheduler_address),
    ):
        table = run_replicates(total, tasks(6), tmp_path, jobs=-1)
    pd.testing.assert_frame_equal(table, expected(6).assign(by=0), check_exact=True)
