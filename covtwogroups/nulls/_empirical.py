"""Efron's empirical null: a normal fitted to the centre of the data."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import optimize, special, stats
from scipy.interpolate import CubicSpline

from covtwogroups._errors import InputError, choose, counted, warn
from covtwogroups._formula.design import Design, Inputs
from covtwogroups._numerics.lumps import surplus
from covtwogroups._numerics.normal import log_normal, robust_centre_and_sd
from covtwogroups._typing import Flags, Floats
from covtwogroups.nulls._moving import MovingNormal
from covtwogroups.nulls._normal import Normal
from covtwogroups.nulls._regression import regress

_FEWEST_ROWS = 200
_FEWEST_TO_MOVE, _ROWS_PER_COLUMN = 1_000, 50
_FEW_FOR_CENTRAL = 1_000  # on 500 normal values, one sd in ten is off by more than a fifth
_BINS, _SPLINE_DF = 150, 10  # as in Scott et al. (2015)
_WIDEST_RANGE = 16  # robust sds; a longer one would leave the spline too few knots for the centre
_NORMAL_LEVEL = 0.01  # of the likelihood-ratio test of a normal against the spline
_NULL_SHARES = (0.5, 1.25)  # outside these, the central hump is not a normal holding most rows
_FURTHEST_MEAN = 1.5  # sds from 0; a centre further out is signal
_FLATTEST = -0.01  # the parabola's leading coefficient; a flatter one is no hump
_MOST_CENTRAL_ROWS = 100_000
_SHAPE_MISFIT = 0.03  # of the truncated normal's cdf, beyond 2 / sqrt(rows) for chance
_NO_NORMAL = 0.0, 1.0, np.inf  # a mean, an sd, and a share that is refused
# The Poisson regression's score: what the solver aims at, and what is accepted for each sqrt(row).
_SCORE_AIM, _LARGEST_SCORE = 1e-4, 1e-3
_QUIETLY = {"disp": False, "skip_hessian": True, "warn_convergence": False}


@dataclass(frozen=True, repr=False)
class Empirical:
    """A normal null whose mean and sd are estimated from the centre of the data.

    Most rows must be null. A lump of one value, such as 0 for "not tested", is left out of the
    estimate. The fitted null is ``fit.null``.

    Parameters
    ----------
    method : {"central", "mle"}
        Central matching fits a parabola to the smoothed log density over the middle half of the
        rows, or to all of it if the whole histogram passes for normal.
        ``"mle"`` maximises the likelihood of a truncated normal, as R's locfdr does.
        Central matching is less swayed by signals but far noisier, and too narrow a null makes
        false discoveries. With under about 5,000 rows, prefer ``"mle"``.
    varies_with : str, optional
        Terms as in a formula, such as ``"s(x) + C(g)"``, which need not be among the prior's. The
        null's mean and log sd follow them, and a discovery is then a row that stands out among
        rows with the same covariates. If the data show no drift the null is constant, and `method`
        estimates it. It takes 1,000 rows. `Fit.predict` gives each row's null.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> table = ctg.simulate("B", "iv", n=20_000)
    >>> shifted = table.assign(z=0.5 + 0.8 * table["z"])
    >>> null = ctg.TwoGroups("z ~ 1", shifted, null=ctg.nulls.Empirical("mle")).fit().null
    >>> round(null.mean, 1), round(null.sd, 1)
    (0.5, 0.9)
    >>> drifting = table.assign(z=table["z"] + 2 * table["x2"] - 1)
    >>> fit = ctg.TwoGroups("z ~ x1", drifting, null=ctg.nulls.Empirical(varies_with="x2")).fit()
    >>> fit.predict({"x1": [0.5, 0.5], "x2": [0.25, 0.75]})["null_mean"].round(1).tolist()
    [-0.5, 0.5]
    """

    method: Literal["central", "mle"] = "central"
    varies_with: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        choose("method for the empirical null", self.method, _METHODS)
        if not isinstance(self.varies_with, str | None):
            raise InputError(
                "varies_with takes the terms of a formula as text, such as 's(x) + C(g)', and not "
                f"a {type(self.varies_with).__name__}."
            )

    def __repr__(self) -> str:
        terms = "" if self.varies_with is None else f", varies_with={self.varies_with!r}"
        return f"Empirical(method={self.method!r}{terms})"

    def _check_size(self, rows: int, name: str, columns: int = 1) -> None:
        if rows < (needed := max(_FEWEST_TO_MOVE, _ROWS_PER_COLUMN * columns)):
            fewer = (
                "Use fewer terms or categories, or leave" if rows >= _FEWEST_TO_MOVE else "Leave"
            )
            raise InputError(
                f"A null that varies with {self.varies_with!r} needs at least {needed:,} rows, and "
                f"{name!r} has {rows:,} that can be used. {fewer} `varies_with` out."
            )

    def _follow(self, values: Floats, design: Design, inputs: Inputs, name: str) -> MovingNormal:
        """The null along the design's columns, or a constant one if the data show no drift."""
        values = np.clip(values, -1e100, 1e100)
        kept, centre, scale = _without_lumps(values, name)
        matrix = design.matrix({k: inputs[k][kept] for k in design.states}, int(kept.sum()))
        self._check_size(int(kept.sum()), name, len(matrix))
        found = regress((values[kept] - centre) / scale, matrix, design.groups)
        if found is None:
            return MovingNormal.constant(self._estimate(values, name), design)
        if not found.converged:
            raise InputError(
                f"The null of {name!r} along {self.varies_with!r} did not converge, as happens "
                "when the statistic takes few values or is far from normal in some rows. Use "
                "fewer terms, or leave `varies_with` out."
            )
        if found.null_share < _NULL_SHARES[0]:
            raise _refusal(name, "its centre is not one normal hump with most of the rows")
        mean, log_sd = found.coefficients
        average = Normal(centre + scale * mean[0], scale * np.exp(log_sd[0]))
        null = MovingNormal.of(average, np.array([scale * mean, log_sd])[:, 1:], design, matrix)
        if abs(np.clip(0, *null.ranges[0])) > _FURTHEST_MEAN * null.sd:
            reason = (
                "its centre is everywhere so far from 0 that most rows seem to be signal (if they "
                f"really are null, subtract {null.mean:.3g} from the statistic)"
            )
            raise _refusal(name, reason)
        return null

    def _estimate(self, values: Floats, name: str) -> Normal:
        if len(values) < _FEWEST_ROWS:
            reason = f"it has {counted(len(values), 'row')}, and at least {_FEWEST_ROWS} are needed"
            raise _refusal(name, reason)
        kept, centre, scale = _without_lumps(values, name)
        values = values[kept]
        mean, sd, share = _METHODS[self.method]((values - centre) / scale)
        if not _NULL_SHARES[0] < share < _NULL_SHARES[1]:
            other = " (Empirical('mle') is steadier on few rows)" * (self.method == "central")
            raise _refusal(name, f"its centre is not one normal hump with most of the rows{other}")
        null = Normal(centre + scale * mean, scale * sd)
        if abs(null.mean) > _FURTHEST_MEAN * null.sd:
            reason = (
                f"its centre is so far from 0 that most rows seem to be signal (if that hump "
                f"really is the null, pass null=ctg.nulls.{null!r})"
            )
            raise _refusal(name, reason)
        if self.method == "central" and len(values) < _FEW_FOR_CENTRAL:
            warn(
                f"On the {len(values)} rows of {name!r}, central matching can misjudge the null's "
                "sd by a fifth, which makes false discoveries. Use ctg.nulls.Empirical('mle')."
            )
        return null


def _without_lumps(values: Floats, name: str) -> tuple[Flags, float, float]:
    """Which rows to use, and their robust centre and sd. A lump would pass for a narrow null."""
    extra = surplus(values)
    centre, scale = robust_centre_and_sd(values[~extra])
    if scale == 0 or extra.mean() >= 0.5:
        raise _refusal(name, "half of it is one value (if that is a placeholder, make it NaN)")
    return ~extra, centre, scale


def _refusal(name: str, reason: str) -> InputError:
    return InputError(
        f"An empirical null cannot be estimated from {name!r}: {reason}. "
        "Use the theoretical null, by leaving `null` out."
    )


def _central_matching(values: Floats) -> tuple[float, float, float]:
    """The mean, the sd and the share of the rows that the normal accounts for."""
    low, high = np.quantile(values, [0.25, 0.75])
    central = values[(values >= low) & (values <= high)]
    central = central[:: 1 + len(central) // _MOST_CENTRAL_ROWS]
    near = values if np.ptp(values) < _WIDEST_RANGE else values[np.abs(values) < _WIDEST_RANGE / 2]
    counts, edges = np.histogram(near, _BINS, (1.01 * near.min(), 1.01 * near.max()))
    middles = (edges[1:] + edges[:-1]) / 2
    log_counts = _poisson_spline(middles, counts)
    if normal := _plain_normal(middles, counts, log_counts(middles)):
        return *normal, len(near) / len(values)
    if len(np.unique(central)) < 3:  # too few for a parabola
        return _NO_NORMAL
    constant, linear, square = np.polynomial.polynomial.polyfit(central, log_counts(central), 2)
    if square > _FLATTEST:
        return _NO_NORMAL
    sd = np.sqrt(-0.5 / square)
    mean = linear * sd**2
    peak = np.exp(constant + linear * mean / 2) / (len(values) * (edges[1] - edges[0]))
    return float(mean), float(sd), float(peak * sd * np.sqrt(2 * np.pi))


def _plain_normal(
    middles: Floats, counts: Floats, log_counts: Floats
) -> tuple[float, float] | None:
    """The histogram's mean and sd, if a normal fits all of it about as well as the spline does.

    The spline's curvature then holds only noise, which can move the sd by a fifth in 10,000 rows.
    """
    mean = float(np.average(middles, weights=counts))
    sd = float(np.sqrt(np.average((middles - mean) ** 2, weights=counts)))
    gain = counts @ (
        special.log_softmax(log_counts) - special.log_softmax(log_normal(middles, mean, sd))
    )
    return (mean, sd) if 2 * gain < stats.chi2.isf(_NORMAL_LEVEL, _SPLINE_DF - 2) else None


def _poisson_spline(middles: Floats, counts: Floats) -> CubicSpline:
    """Lindsey's method: a Poisson regression of the counts on a natural spline of the middles."""
    from statsmodels.discrete.discrete_model import Poisson  # slow to import

    knots = np.linspace(middles[0], middles[-1], _SPLINE_DF + 1)
    model = Poisson(counts, CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(middles))
    start = np.linalg.lstsq(model.exog, np.log(counts + 0.5))[0]
    options = {"min_method": "trust-exact", "gtol": _SCORE_AIM / len(counts), **_QUIETLY}
    # Empty bins send some heights to minus infinity, where IRLS can diverge. A trust region fails
    # only if nearly all are empty: a step then overflows, which SciPy reports as a ValueError.
    with suppress(ValueError), np.errstate(all="ignore"):
        heights = model.fit(start, "minimize", maxiter=2_000, **options).params
        if np.abs(model.score(heights)).max() < _LARGEST_SCORE * np.sqrt(counts.sum()):
            return CubicSpline(knots, heights, bc_type="natural")
    raise InputError(
        "Central matching did not converge, as happens when the statistic takes few values. "
        "Use ctg.nulls.Empirical('mle'), or the theoretical null."
    )


def _truncated_likelihood(values: Floats) -> tuple[float, float, float]:
    """Fit on a window about the median, then once more on a window about that fit."""
    reach = max(1.0, 4.3 * np.exp(-0.26 * np.log10(len(values))))  # Efron's choice, in sds
    mean, sd, share = 0.0, 1.0, 1.0
    for _ in range(2):
        mean, sd, share = _fit_window(values, mean - reach * sd, mean + reach * sd)
        if not np.isfinite(share):
            break
    return mean, sd, share


def _fit_window(values: Floats, low: float, high: float) -> tuple[float, float, float]:
    inside = values[(values >= low) & (values <= high)]
    if len(inside) < _FEWEST_ROWS / 4:
        return _NO_NORMAL
    first, variance = inside.mean(keepdims=True), inside.var()

    def mass(mean: float, sd: float) -> float:
        return float(special.ndtr((high - mean) / sd) - special.ndtr((low - mean) / sd)) + 1e-300

    def loss(point: Floats) -> float:
        mean, sd = point
        return float(np.log(mass(mean, sd)) - log_normal(first, mean, sd)[0] + variance / sd**2 / 2)

    found = optimize.minimize(
        loss, [0.0, 1.0], method="Nelder-Mead", bounds=[(-5, 5), (0.05, 10)], tol=1e-9
    )
    mean, sd = map(float, found.x)
    # Two humps inside the window can pass for one wide normal; their shape gives them away.
    fitted = stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
    shares = np.linspace(0.05, 0.95, 19)
    misfit = np.abs(fitted.cdf(np.quantile(inside, shares)) - shares).max()
    if not found.success or misfit > _SHAPE_MISFIT + 2 / np.sqrt(len(inside)):
        return _NO_NORMAL
    return mean, sd, len(inside) / len(values) / mass(mean, sd)


_METHODS = {"central": _central_matching, "mle": _truncated_likelihood}
