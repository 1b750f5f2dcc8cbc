"""Saved fits: a zip of JSON, NumPy arrays and one Parquet table. docs/saving.md has the format."""

import io
import json
import zipfile
import zlib
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from covtwogroups._errors import InputError
from covtwogroups._estimators import METHODS
from covtwogroups._estimators.problem import Estimate
from covtwogroups._formula.design import Design
from covtwogroups._formula.parsing import parse_formula
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import prepare, smoothed
from covtwogroups._priors import restore_prior
from covtwogroups._results.analysis import Analysis
from covtwogroups._signals import restore_signal
from covtwogroups._tables import atomic_write, frame_from_bytes, frame_to_bytes
from covtwogroups._tables.limits import check_expansion
from covtwogroups._version import __version__
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._choice import restore_null

FORMAT, FORMAT_VERSION = "covtwogroups fit", 1
_MANIFEST, _TABLE = "fit.json", "table.parquet"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
)


def save(analysis: Analysis, settings: dict[str, Any], path: str | PathLike[str]) -> None:
    prepared, estimate = analysis.prepared, analysis.estimate
    options = prepared.options
    given = options.null
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "formula": prepared.formula.text,
        "options": {
            "statistic": options.statistic,
            "null": given.method if isinstance(given, Empirical) else given and "given",
            "prior": options.prior,
            "signal": options.signal,
            "se": options.se,
            "df": str(float(options.df)) if isinstance(options.df, Real) else None,
            "df_column": None if isinstance(options.df, Real) else options.df,
        },
        "method": analysis.method,
        "settings": settings,
        "design": prepared.design.state(),
        "null": prepared.null._state(),
        "prior": estimate.prior.state(),
        "signal": estimate.signal._state(),
        "converged": estimate.converged,
        "covariance": estimate.covariance,
        "loglik": analysis.loglik,
        # Kept, not recomputed, so that no later change of an algorithm alters a saved result.
        "results": {
            "prior": prepared.on_table(analysis.prior),
            "lfdr": prepared.on_table(analysis.lfdr),
            "masked_qvalue": prepared.on_table(analysis.masked_qvalues),
        },
    }
    table = frame_to_bytes(prepared.frame)
    with (
        atomic_write(path, protect=prepared.frame.attrs.get("source")) as temporary,
        zipfile.ZipFile(temporary, "w") as archive,
    ):

        def store(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            name = f"arrays/{len(archive.filelist)}.npy"
            with archive.open(name, "w", force_zip64=True) as member:
                np.save(member, value, allow_pickle=False)
            return {"$array": name}

        archive.writestr(_MANIFEST, json.dumps(manifest, default=store, indent=1))
        archive.writestr(_TABLE, table)


def load(path: str | PathLike[str]) -> tuple[Analysis, dict[str, Any]]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if any(member.compress_type != zipfile.ZIP_STORED for member in members):
                check_expansion(
                    sum(m.file_size for m in members), sum(m.compress_size for m in members)
                )
            _check_version(json.loads(archive.read(_MANIFEST)), path)

            def fetch(entry: dict[str, Any]) -> Any:
                if entry.keys() != {"$array"}:
                    return entry
                return np.load(io.BytesIO(archive.read(entry["$array"])), allow_pickle=False)

            manifest = json.loads(archive.read(_MANIFEST), object_hook=fetch)
            return _restore(manifest, archive.read(_TABLE)), dict(manifest["settings"])
    except _NewerFormat:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot open {str(path)!r}: {error.strerror}.") from None
    except (*_DAMAGE, OSError, MemoryError) as error:
        raise InputError(
            f"{str(path)!r} is damaged, or is not a fit that covtwogroups saved ({error}). "
            "Use another copy. To open a table, use ctg.read_table."
        ) from error


class _NewerFormat(InputError):
    pass


def _check_version(manifest: dict[str, Any], path: object) -> None:
    if manifest["format"] != FORMAT:
        raise ValueError("it has another format")
    if manifest["format_version"] > FORMAT_VERSION:
        raise _NewerFormat(
            f"{str(path)!r} has format {manifest['format_version']}, from the newer covtwogroups "
            f"{manifest['written_by']}. This version reads up to format {FORMAT_VERSION}: upgrade it."
        )


def _restore(manifest: dict[str, Any], table: bytes) -> Analysis:
    saved, null = manifest["options"], restore_null(manifest["null"])
    given = null if saved["null"] == "given" else saved["null"] and Empirical(saved["null"])
    df = saved["df_column"] if saved["df"] is None else float(saved["df"])
    options = Options.checked(
        saved["statistic"], given, saved["prior"], saved["signal"], saved["se"], df
    )
    formula = parse_formula(manifest["formula"])
    design = Design.restored(smoothed(formula, options), manifest["design"])
    prepared = prepare(frame_from_bytes(table), formula, options, (design, null))
    prior, signal = restore_prior(manifest["prior"]), restore_signal(manifest["signal"])
    estimate = Estimate(prior, signal, manifest["converged"], manifest["covariance"])
    results = {name: values[prepared.order] for name, values in manifest["results"].items()}
    consistent = np.allclose(prepared.problem.evaluate(estimate)[0], results["lfdr"], atol=1e-6)
    if not consistent or manifest["method"] not in METHODS:
        raise ValueError("its results do not follow from its model")
    analysis = Analysis(
        prepared,
        estimate,
        manifest["method"],
        results["prior"],
        results["lfdr"],
        manifest["loglik"],
    )
    analysis.masked_qvalues = results["masked_qvalue"]
    return analysis
