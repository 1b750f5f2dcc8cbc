"""From what the user passed, or a saved fit holds, to a null."""

from collections.abc import Callable
from typing import Any

from scipy import stats

from covtwogroups._errors import InputError, choose
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._empirical import Empirical
from covtwogroups.nulls._frozen import Frozen
from covtwogroups.nulls._moving import MovingNormal
from covtwogroups.nulls._normal import Normal
from covtwogroups.nulls._sample import FromSample
from covtwogroups.nulls._uniform import Uniform

_NAMED = {"theoretical": None, "empirical": Empirical()}
_RESTORERS: dict[str, Callable[..., Null]] = {
    "normal": Normal,
    "moving": MovingNormal,
    "uniform": Uniform,
    "sample": FromSample._restored,
    "scipy": Frozen.named,
}


def as_null(option: object) -> Null | Empirical | None:
    """None stands for the statistic's theoretical null."""
    if isinstance(option, MovingNormal):
        if option.moves:
            raise InputError(
                "A null that moves belongs to the fit that estimated it. Pass "
                "ctg.nulls.Empirical(varies_with=...), or use that fit's predict() on the new rows."
            )
        return Normal(option.mean, option.sd)
    if option is None or isinstance(option, Null | Empirical):
        return option
    if isinstance(option, str):
        return choose("null", option, _NAMED)
    frozen: Any = option
    family = getattr(option, "dist", None)
    if isinstance(family, stats.rv_continuous):
        null = Frozen(option)
        is_normal = isinstance(family, type(stats.norm))
        return Normal(float(frozen.mean()), float(frozen.std())) if is_normal else null
    raise InputError(
        f"The null cannot be a {type(option).__name__}. Pass 'empirical', "
        "ctg.nulls.Normal(mean, sd), ctg.nulls.Empirical('mle'), ctg.nulls.FromSample(values), or "
        "a frozen continuous SciPy distribution such as scipy.stats.t(5)."
    )


def restore_null(state: dict[str, Any]) -> Null:
    fields = dict(state)
    return _RESTORERS[fields.pop("family")](**fields)
