"""What `find_members` returns."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from covtwogroups import _progress
from covtwogroups._errors import InputError
from covtwogroups._tables import with_results
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro import _plots, _profile, _summary
from covtwogroups.astro._catalogue import Catalogue
from covtwogroups.astro._findings import Findings
from covtwogroups.astro._mixture import MEMBER_AT, Field, Fit
from covtwogroups.astro._search import Search
from covtwogroups.astro._units import Quantity, number, speed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ONE_SIGMA = 0.6827
_LIMIT_CONFIDENCE = 0.95


class Membership:
    """The members of a galaxy, and its velocity and dispersion. Made by `find_members`.

    Each Series is on the table's own index. Where no galaxy was found, every probability is 0 and
    the velocity, the dispersion and their intervals are NaN.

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

    def __init__(
        self,
        catalogue: Catalogue,
        rows: Integers,
        field: Field,
        searched: Search,
        fit: Fit,
        warnings: tuple[str, ...],
    ) -> None:
        self._rows, self._field = rows, field
        self._searched, self._fit, self._warnings = searched, fit, warnings
        self._bounds: dict[tuple[_profile.Bound, float], float] = {}
        #: The catalogue and the fitted model, as plain data.
        self.findings = Findings(
            catalogue=catalogue,
            usable_stars=field.size,
            galaxy_mean=fit.model.galaxy.mean.copy(),
            galaxy_variance=fit.model.galaxy.variance.copy(),
            stars_measured=tuple(field.observed.sum(axis=1).tolist()),
            members_measured=tuple((field.observed & fit.member).sum(axis=1).tolist()),
            foreground_populations=len(fit.model.foreground)
            if field.sample_logpdf is None
            else None,
            evidence=searched.evidence,
            evidence_needed=searched.evidence_needed,
        )

    @property
    def detected(self) -> bool:
        """Whether the field holds a galaxy."""
        return self._searched.detected

    @property
    def probability(self) -> pd.Series:
        """Each star's probability of being a member, 1 - lfdr; NaN if it was set aside."""
        return self._series(self._fit.probability, "probability")

    @property
    def prior(self) -> pd.Series:
        """The share of members among the stars at each star's radius."""
        return self._series(self._fit.model.prior, "prior")

    @property
    def member(self) -> pd.Series:
        """Whether each star's probability is at least 0.5; False if it was set aside."""
        return (self.probability >= MEMBER_AT).rename("member")

    @property
    def systemic_velocity(self) -> Quantity:
        """The galaxy's mean velocity, in km/s."""
        return speed(self._fit.model.velocity if self.detected else np.nan)

    @property
    def dispersion(self) -> Quantity:
        """The likeliest standard deviation of the members' true velocities, in km/s.

        If `dispersion_upper_limit` is not None, quote that instead.
        """
        return speed(self._fit.model.dispersion if self.detected else np.nan)

    @property
    def dispersion_upper_limit(self) -> Quantity | None:
        """The 95% upper limit if the dispersion is unresolved, and otherwise None.

        It is unresolved when its central 95% interval reaches 0.
        """
        if self._bound(_profile.dispersion_bound, (1 - _LIMIT_CONFIDENCE) / 2) != 0:
            return None
        return speed(self._bound(_profile.dispersion_bound, _LIMIT_CONFIDENCE))

    @property
    def loglik(self) -> float:
        """The log-likelihood of the usable stars, with velocities in km/s."""
        return self._fit.loglik

    @property
    def converged(self) -> bool:
        """Whether the fit stopped because no step could improve it."""
        return self._fit.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the fit, each with its remedy."""
        return self._warnings

    def velocity_interval(self, confidence: float = ONE_SIGMA) -> Quantity:
        """The two ends of the systemic velocity's profile-likelihood interval, in km/s."""
        return self._interval(_profile.velocity_bound, confidence)

    def dispersion_interval(self, confidence: float = ONE_SIGMA) -> Quantity:
        """The two ends of the dispersion's profile-likelihood interval, in km/s."""
        return self._interval(_profile.dispersion_bound, confidence)

    def to_frame(self) -> pd.DataFrame:
        """The table with `prior`, `probability` and `member` added.

        A `radius` computed from the positions is added too. A column of the user's that has one of
        these names is kept, with ``_input`` appended.
        """
        frame, radius = self.findings.catalogue.frame, self.findings.catalogue.radius
        added = {str(c.name): c.to_numpy() for c in (self.prior, self.probability, self.member)}
        if not (radius and radius.computed):
            return with_results(frame, added)
        results = with_results(frame, {"radius": radius.values.copy(), **added})
        results.attrs["units"] = {**results.attrs["units"], "radius": radius.unit}
        return results

    def summary(self) -> _summary.Summary:
        """The findings, as text when printed and as a table in a notebook."""
        return _summary.summarize(self)

    def plot(self) -> "Figure":
        """Velocity against radius and, if there are positions, the sky map."""
        return _plots.overview(self)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _series(self, values: Floats, name: str) -> pd.Series:
        column = np.full(len(self.findings.catalogue.frame), np.nan)
        column[self._rows] = values
        return pd.Series(column, index=self.findings.catalogue.frame.index, name=name)

    def _interval(self, bound: _profile.Bound, confidence: float) -> Quantity:
        if not 0 < number(confidence, "", "confidence") < 1:
            raise InputError(
                f"confidence must lie between 0 and 1, as 0.95 does, not {confidence}."
            )
        tail = (1 - confidence) / 2
        return speed((self._bound(bound, tail), self._bound(bound, 1 - tail)))

    def _bound(self, bound: _profile.Bound, probability: float) -> float:
        if self.detected and (bound, probability) not in self._bounds:
            with _progress.shown():
                self._bounds[bound, probability] = bound(self._field, self._fit, probability)
        return self._bounds.get((bound, probability), np.nan)
