import copy
import datetime
import errno
import io
import json
import os
import pickle
import zipfile
from decimal import Decimal

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups._results import archive
from tests.model.study import Case, each, study

TABLE = study(600)
TABLE.loc[3, "x"], TABLE.loc[5, ["z", "p", "t", "estimate"]] = np.nan, np.nan
SAMPLE = ctg.nulls.FromSample(np.random.default_rng(1).normal(size=2_000))
MODELS = {
    "standard": Case("z"),
    "given, probit": Case("z", {"null": ctg.nulls.Normal(0.1, 1.1), "prior": "probit"}, "joint"),
    "empirical, cloglog": Case("z", {"null": ctg.nulls.Empirical("mle"), "prior": "cloglog"}),
    "scipy": Case("z", {"null": stats.t(30, scale=1.05)}, "fdrreg"),
    "sample, increasing": Case("z", {"null": SAMPLE, "prior": "increasing"}),
    "measured": Case("z", {"null": SAMPLE, "signal": "normal", "se": "se"}),
    "normal": Case("z", {"signal": "normal"}),
    "errors": Case("estimate", {"se": "se"}, "marginal1"),
    "sandwich": Case("z", {}, "marginal2"),
    "t": Case("t", {"statistic": "t", "df": np.inf}),
    "t by row": Case("t", {"statistic": "t", "df": "df"}),
    "p": Case("p", {"statistic": "p"}),
    "p, decreasing": Case("p", {"statistic": "p", "prior": "decreasing"}, "joint"),
    "p, scipy": Case("p", {"statistic": "p", "null": stats.beta(0.9, 1)}),
}


@pytest.fixture(scope="module")
def fit():
    return Case("z").fit(TABLE, "s(x) + group")


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "pairs.ctg")
    return tmp_path / "pairs.ctg"


def assert_same(found, fit, new):
    for rule in ("lfdr", "weighted", "masked", "bh"):
        frames = found.to_frame(0.2, rule), fit.to_frame(0.2, rule)
        pd.testing.assert_frame_equal(*frames, check_exact=True)
        assert found.summary(0.2, rule) == fit.summary(0.2, rule)
    assert found._repr_html_() == fit._repr_html_()
    assert (found.loglik, found.converged, found.method) == (fit.loglik, fit.converged, fit.method)
    assert found.params.equals(fit.params)
    assert found.predict(new).equals(fit.predict(new))


@each(MODELS)
def test_every_model_survives_saving_and_pickling(case, tmp_path):
    table, new = (t.assign(df=10 + t.index % 7) for t in (TABLE, study(20, seed=1)))
    fit = case.fit(table, "I(-x)" if case.options.get("prior") == "decreasing" else "x")
    fit.save(tmp_path / "fit.ctg")
    assert_same(ctg.load(tmp_path / "fit.ctg"), fit, new)
    assert_same(pickle.loads(pickle.dumps(fit)), fit, new)


@pytest.mark.parametrize(
    "formula",
    [
        "z ~ 1",
        "I(estimate / se) ~ s(x) * group + bs(w, df=5)",
        "z ~ poly(x, 2) + scale(w) + center(log(se)) + C(x > 0.5) + bs(se, knots=[1])",
        "z ~ `$array` + s(`log(x)`) + C(`5' UTR`)",
    ],
)
def test_every_kind_of_term_survives_saving(formula, tmp_path):
    table = TABLE.assign(**{"$array": TABLE["w"], "log(x)": TABLE["x"], "5' UTR": TABLE["group"]})
    fit = ctg.TwoGroups(formula, table).fit()
    fit.save(tmp_path / "fit.ctg")
    assert_same(ctg.load(tmp_path / "fit.ctg"), fit, table.assign(w=table["w"] / 2))


def test_every_kind_of_column_and_index_survives_saving(tmp_path):
    rows = np.arange(len(TABLE))
    columns = {
        "gaia": pd.array([None, *(5_853_498_713_190_525_696 + rows[1:])], dtype="Int64"),
        "level": pd.Categorical.from_codes(rows % 2, [30, 10, 20], ordered=True),
        "flag": pd.array([None, True, False] * 200, dtype="boolean"),
        "mixed": [None, "é", 1, Decimal("0.1"), datetime.date(2020, 1, 2)] * 120,
        "when": pd.date_range("2020", periods=600, tz="UTC"),
        "small": TABLE["w"].astype("float32"),
    }
    table = TABLE.assign(**columns).rename(columns={"w": 7})
    table.index = pd.MultiIndex.from_arrays([rows % 3, table["group"]], names=["night", None])
    table.attrs["units"] = {"x": "km / s"}
    fit = Case("z").fit(table, "x + level + flag + small + C(mixed) + `7`:x")
    fit.save(tmp_path / "fit.ctg")
    loaded = ctg.load(tmp_path / "fit.ctg")
    assert_same(loaded, fit, table)
    assert loaded.to_frame().attrs["units"] == {"x": "km / s"}


@pytest.mark.parametrize("method", ["regularized", "marginal2"])
def test_a_loaded_fit_can_be_examined_further(method, tmp_path):
    fit = Case("z", {}, method).fit(TABLE)
    fit.save(tmp_path / "fit.ctg")
    loaded = ctg.load(tmp_path / "fit.ctg")
    assert loaded.effects().equals(fit.effects())
    pd.testing.assert_frame_equal(loaded.intervals(), fit.intervals())
    assert loaded.check() == fit.check()
    assert copy.deepcopy(fit).intervals().equals(fit.intervals())  # with its caches filled


def test_saving_a_loaded_fit_gives_the_same_bytes(path):
    ctg.load(path).save(path.with_name("again.ctg"))
    assert path.with_name("again.ctg").read_bytes() == path.read_bytes()


def test_a_slow_rule_is_saved_only_once_it_has_been_used(tmp_path):
    def saved():
        fit.save(tmp_path / "fit.ctg")
        manifest = json.loads(members_of(tmp_path / "fit.ctg")["fit.json"])
        return manifest["default_rule"], set(manifest["rules"])

    fit = MODELS["p"].fit(TABLE)
    assert saved() == ("weighted", {"lfdr", "weighted"})
    fit.reject(0.1, "masked")
    assert saved() == ("weighted", {"lfdr", "weighted", "masked"})


def test_joblib_workers_can_take_a_model_and_return_its_fit(fit):
    task = joblib.delayed(Case("z").model(TABLE, "s(x) + group").fit)()
    assert_same(*joblib.Parallel(n_jobs=2)([task]), fit, TABLE)


def members_of(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def repack(path, members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as file:
        for name, content in members.items():
            file.writestr(name, content)


def edit(path, change):
    members = members_of(path)
    manifest = json.loads(members["fit.json"])
    change(manifest)
    repack(path, members | {"fit.json": json.dumps(manifest)})


def test_the_file_can_be_read_as_documented_without_this_package(fit, path):
    members = members_of(path)
    manifest = json.loads(members["fit.json"], parse_constant=pytest.fail)
    assert (manifest["format"], manifest["format_version"]) == ("covtwogroups fit", 2)
    assert manifest["signal"]["family"] == "gaussian_mixture"
    lfdr = np.load(io.BytesIO(members[manifest["results"]["lfdr"]["$array"]]), allow_pickle=False)
    np.testing.assert_array_equal(lfdr, fit.lfdr)
    table = pd.read_parquet(io.BytesIO(members["table.parquet"]))
    np.testing.assert_array_equal(table["0"], TABLE["x"])


def test_a_file_that_was_repacked_with_compression_opens(fit, path):
    repack(path, members_of(path), zipfile.ZIP_DEFLATED)
    assert ctg.load(path).lfdr.equals(fit.lfdr)


def test_a_newer_format_is_named_whatever_else_has_changed(path):
    manifest = {"format": "covtwogroups fit", "format_version": 3, "written_by": "9.1"}
    repack(path, {"fit.json": json.dumps(manifest)})
    with pytest.raises(
        ctg.InputError, match=r"format 3, from the newer covtwogroups 9\.1.*upgrade"
    ):
        ctg.load(path)


def test_a_truncated_file_is_refused(path):
    whole = path.read_bytes()
    for length in (0, 3, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(ctg.InputError, match=r"pairs\.ctg' is damaged.*Use another copy"):
            ctg.load(path)


def test_a_flipped_bit_is_refused_or_harmless(fit, path):
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for position in [*rng.integers(len(whole), size=60), *rng.integers(-1_000, 0, size=20)]:
        damaged = bytearray(whole)
        damaged[position] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            assert ctg.load(path).to_frame().equals(fit.to_frame())
        except ctg.InputError:
            refused += 1
    assert refused > 50


CODE = {"expression": "s(x, df=open('made', 'w').write('abc'))"}
EDITS = {
    "another format": lambda m: m.update(format="something else"),
    "no version": lambda m: m.update(format_version=None),
    "a lost part": lambda m: m.pop("prior"),
    "an unknown family": lambda m: m["signal"].update(family="cauchy"),
    "another null": lambda m: m["null"].update(sd=2.0),
    "swapped arrays": lambda m: m["results"].update(lfdr_qvalue=m["design"]["centre"]),
    "code as a term": lambda m: m["formula"]["terms"].append([CODE]),
    "code as the response": lambda m: m["formula"].update(response=CODE),
    "a function as the null": lambda m: m.update(
        null={"family": "scipy", "name": "test", "args": [], "kwds": {}}
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edited_file_is_refused_and_runs_no_code(name, path, monkeypatch):
    monkeypatch.chdir(path.parent)
    edit(path, EDITS[name])
    with pytest.raises(ctg.InputError, match="is damaged"):
        ctg.load(path)
    assert list(path.parent.iterdir()) == [path]


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("made",)


def test_a_pickle_is_never_opened(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    np.save(array := io.BytesIO(), np.array([MakesAFolder()]), allow_pickle=True)
    repack(path, members_of(path) | {"arrays/0.npy": array.getvalue()})
    path.with_suffix(".pkl").write_bytes(pickle.dumps(MakesAFolder()))
    for file in (path, path.with_suffix(".pkl")):
        with pytest.raises(ctg.InputError, match="is damaged"):
            ctg.load(file)
    assert not (path.parent / "made").exists()


def test_a_file_that_expands_past_the_limit_is_refused(path):
    repack(path, members_of(path) | {"arrays/0.npy": bytes(140 * 2**20)}, zipfile.ZIP_DEFLATED)
    with pytest.raises(ctg.InputError, match="200 times its compressed size"):
        ctg.load(path)


def test_what_is_not_a_saved_fit_is_refused_with_the_way_out(tmp_path):
    TABLE.to_csv(tmp_path / "pairs.csv")
    messages = {"pairs.csv": "use ctg.read_table", "none.ctg": "No such file", ".": "Cannot open"}
    for name, message in messages.items():
        with pytest.raises(ctg.InputError, match=message):
            ctg.load(tmp_path / name)
    with pytest.raises(ctg.InputError, match="takes the path"):
        ctg.load(TABLE)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left on device"), ctg.InputError),
    ],
)
def test_a_failed_save_leaves_the_old_file_whole(fault, raised, fit, path, monkeypatch):
    def fail(file, *_, **__):
        file.write(b"half")
        raise fault

    before = path.read_bytes()
    monkeypatch.setattr(archive.np, "save", fail)
    with pytest.raises(raised):
        fit.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("write", ["save", "report"])
def test_the_file_that_the_table_came_from_is_never_overwritten(write, tmp_path):
    TABLE.to_csv(source := tmp_path / "pairs", index=False)
    fit = Case("z").fit(ctg.read_table(source))
    with pytest.raises(ctg.InputError, match="it is the input file"):
        getattr(fit, write)(source)
    assert len(ctg.read_table(source)) == len(TABLE)


class Logistic(stats.rv_continuous):
    _pdf, _cdf = staticmethod(stats.logistic.pdf), staticmethod(stats.logistic.cdf)
    _ppf = staticmethod(stats.logistic.ppf)


def test_what_would_need_code_is_refused_at_saving_and_not_at_loading(tmp_path):
    own_null = Case("z", {"null": Logistic(name="logistic", shapes="")()}).fit(TABLE)
    with pytest.raises(ctg.InputError, match="not one of SciPy's own"):
        own_null.save(tmp_path / "fit.ctg")
    assert not list(tmp_path.iterdir())


def test_an_unused_column_of_objects_is_saved_as_text_with_a_warning(tmp_path):
    with pytest.warns(ctg.FitWarning, match="'thing' is saved as text"):
        Case("z").fit(TABLE.assign(thing=Ellipsis)).save(tmp_path / "fit.ctg")
    assert set(ctg.load(tmp_path / "fit.ctg").to_frame()["thing"]) == {"Ellipsis"}
