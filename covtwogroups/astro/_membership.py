"""What `find_members` returns."""

from dataclasses import astuple, fields
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._rules import check_share
from covtwogroups._tables import with_results
from covtwogroups._tables.atomic import check_target
from covtwogroups._typing import Flags, Floats
from covtwogroups.astro import _plots, _storage, _summary
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._results import OtherGroup, Results
from covtwogroups.astro._summary import CONTAMINATION, ONE_SIGMA
from covtwogroups.astro._units import (
    KM_PER_S,
    KM_PER_S_PER_ARCMIN,
    MAS,
    MAS_PER_YR,
    Quantity,
    number,
    quantity,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRADIENT = ("gradient_east", "gradient_north")


class Membership:
    """The members of a cluster or a galaxy, and how they move. Made by `find_members`.

    Each Series is on the table's own index. Where nothing was found, every probability is 0. A
    quantity that was not measured is NaN, and so is its interval.

    Examples
    --------
    >>> import numpy as np
    >>> from covtwogroups import astro
    >>> rng = np.random.default_rng(0)
    >>> stars = {"v": np.append(rng.normal(220, 7, 100), rng.normal(50, 60, 200))}
    >>> found = astro.find_members(stars, velocity="v", error=2.0)
    >>> low, high = found.dispersion_interval(0.95)
    >>> bool(low < found.dispersion < high)
    True
    >>> list(found.to_frame())
    ['v', 'prior', 'probability', 'member']
    """

    __module__ = "covtwogroups.astro"

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def results(self) -> Results:
        """The data that the summary, the figures and a saved file are made from."""
        return self._results

    @property
    def detected(self) -> bool:
        """Whether the field holds a cluster or a galaxy."""
        return self.results.detected

    @property
    def probability(self) -> pd.Series:
        """Each star's probability of being a member, 1 - lfdr; NaN if it was set aside."""
        return self._series(self.results.probability, "probability")

    @property
    def prior(self) -> pd.Series:
        """The share of members among the stars at each star's radius."""
        return self._series(self.results.prior, "prior")

    @property
    def member(self) -> pd.Series:
        """Whether each star's probability is at least 0.5; False if it was set aside."""
        return (self.probability >= MEMBER_AT).rename("member")

    @property
    def variable(self) -> pd.Series:
        """Whether each star's repeated velocities disagree, at p < 0.01. Needs `star_id`."""
        repeats, rows = self.results.repeats, len(self.results.frame)
        return self._series(repeats.variable if repeats else np.zeros(rows, bool), "variable")

    @property
    def other_groups(self) -> pd.DataFrame:
        """A row for each further cold group in a spectroscopic sample.

        The columns are its expected number of `stars`, its `velocity` and `dispersion` in km/s,
        and its offset `east` and `north` of the centre in arcminutes.
        """
        names = [column.name for column in fields(OtherGroup)]
        return pd.DataFrame(map(astuple, self.results.other_groups), columns=names, dtype=float)

    @property
    def systemic_velocity(self) -> Quantity:
        """The members' mean line-of-sight velocity, in km/s."""
        return quantity(self._value("velocity"), KM_PER_S)

    @property
    def dispersion(self) -> Quantity:
        """The likeliest standard deviation of the members' true velocities, in km/s.

        If `dispersion_upper_limit` is not None, quote that instead.
        """
        return quantity(self._value("dispersion"), KM_PER_S)

    @property
    def dispersion_upper_limit(self) -> Quantity | None:
        """The 95% upper limit if the dispersion is unresolved, and otherwise None.

        It is unresolved when its central 95% interval reaches 0.
        """
        dispersion = self.results.estimates.get("dispersion")
        limit = _summary.upper_limit(dispersion) if dispersion else None
        return None if limit is None else quantity(limit, KM_PER_S)

    @property
    def velocity_gradient(self) -> Quantity:
        """The change in mean velocity to the east and to the north, in km/s per arcminute."""
        return quantity([self._value(name) for name in _GRADIENT], KM_PER_S_PER_ARCMIN)

    @property
    def proper_motion(self) -> Quantity:
        """The members' mean motion east (with the factor cos dec) and north, in mas/yr."""
        return quantity([self._value("pmra"), self._value("pmdec")], MAS_PER_YR)

    @property
    def parallax(self) -> Quantity:
        """The members' mean parallax in mas, with no correction for Gaia's zero point."""
        return quantity(self._value("parallax"), MAS)

    @property
    def loglik(self) -> float:
        """The log-likelihood of the usable stars, in km/s, mas/yr and mas."""
        return self.results.loglik

    @property
    def converged(self) -> bool:
        """Whether the fit stopped because no step could improve it."""
        return self.results.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the fit, each with its remedy."""
        return self.results.warnings

    def velocity_interval(self, confidence: float = ONE_SIGMA) -> Quantity:
        """The two ends of the systemic velocity's profile-likelihood interval, in km/s."""
        return quantity(self._interval("velocity", confidence), KM_PER_S)

    def dispersion_interval(self, confidence: float = ONE_SIGMA) -> Quantity:
        """The two ends of the dispersion's profile-likelihood interval, in km/s."""
        return quantity(self._interval("dispersion", confidence), KM_PER_S)

    def velocity_gradient_interval(self, confidence: float = ONE_SIGMA) -> Quantity:
        """The low and the high end of the gradient's interval, each east and north."""
        ends = [self._interval(name, confidence) for name in _GRADIENT]
        return quantity(np.transpose(ends), KM_PER_S_PER_ARCMIN)

    def proper_motion_interval(self, confidence: float = ONE_SIGMA) -> Quantity:
        """The low and the high end, each east and north, with Gaia's systematic floor included."""
        ends = [self._interval(name, confidence) for name in ("pmra", "pmdec")]
        return quantity(np.transpose(ends), MAS_PER_YR)

    def parallax_interval(self, confidence: float = ONE_SIGMA) -> Quantity:
        """The two ends of the mean parallax's interval, with Gaia's systematic floor included."""
        return quantity(self._interval("parallax", confidence), MAS)

    def select(self, contamination: float = CONTAMINATION) -> pd.Series:
        """The longest list of stars in which at most this share is expected to be foreground.

        Stars enter in order of probability, while the mean of 1 - probability stays within the
        share. Where the members are all but certain, that leaves room for unlikely stars, and
        `member` is the cleaner list.

        Parameters
        ----------
        contamination : float, default 0.05

        Returns
        -------
        boolean Series

        Examples
        --------
        >>> from covtwogroups import astro
        >>> stars = astro.simulate_cone(members=200, field=1_000)
        >>> chosen = astro.find_members(stars, center=(120, -30)).select(0.05)
        >>> bool(stars["true_member"][chosen].mean() > 0.9)
        True
        """
        share = check_share("contamination", contamination)
        return self._series(_summary.selected(self.results, share), "selected")

    def to_frame(self) -> pd.DataFrame:
        """The table with `prior`, `probability` and `member` added.

        So are a `radius` computed from the positions and, with `star_id`, `variable`. A column of
        the user's that has one of these names is kept, with ``_input`` appended.
        """
        frame, radius = self.results.frame, self.results.radius
        added = {str(c.name): c.to_numpy() for c in (self.prior, self.probability, self.member)}
        if self.results.repeats:
            added["variable"] = self.variable.to_numpy()
        if not (radius and radius.computed):
            return with_results(frame, added)
        results = with_results(frame, {"radius": radius.values.copy(), **added})
        results.attrs["units"] = {**results.attrs["units"], "radius": radius.unit}
        return results

    def summary(self, contamination: float = CONTAMINATION) -> _summary.Summary:
        """What was found, as text when printed and as a table in a notebook.

        It gives the length and the completeness of ``select(contamination)``.
        """
        return _summary.summarize(self.results, check_share("contamination", contamination))

    def plot(self) -> "Figure":
        """Every panel that the table allows, with the stars coloured by their probability."""
        return _plots.overview(self)

    def report(self, path: str | PathLike[str], contamination: float = CONTAMINATION) -> None:
        """Write one self-contained HTML page: summary, figures, members and a methods paragraph.

        Its live plots and table hold the stars' data themselves.

        Parameters
        ----------
        path : str or path
        contamination : float, default 0.05
            As for `select`.
        """
        from covtwogroups._report import write_page
        from covtwogroups.astro._report import page

        share = check_share("contamination", contamination)
        check_target(path, protect=self.results.frame.attrs.get("source"))
        write_page(path, lambda: page(self, share))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the membership, with its table, to one file that `covtwogroups.load` opens.

        Parameters
        ----------
        path : str or path
            By custom it ends in ``.ctg``. If the write fails, an older file stays whole.

        Examples
        --------
        >>> import covtwogroups as ctg, tempfile
        >>> found = ctg.astro.find_members(ctg.astro.simulate_cone(100, 500), center=(120, -30))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     found.save(f"{folder}/cluster.ctg")
        ...     ctg.load(f"{folder}/cluster.ctg").member.equals(found.member)
        True
        """
        _storage.save(self.results, path)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _series(self, values: Floats | Flags, name: str) -> pd.Series:
        return pd.Series(values.copy(), index=self.results.frame.index, name=name)

    def _value(self, name: str) -> float:
        return self.results.estimates[name].value if name in self.results.estimates else np.nan

    def _interval(self, name: str, confidence: float) -> list[float]:
        if not 0 < number(confidence, "", "confidence") < 1:
            raise InputError(
                f"confidence must lie between 0 and 1, as 0.95 does, not {confidence}."
            )
        estimate = self.results.estimates.get(name)
        return [estimate.bound((1 + s * confidence) / 2) if estimate else np.nan for s in (-1, 1)]
