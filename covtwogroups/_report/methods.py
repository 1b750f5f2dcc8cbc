"""A paragraph for a paper, which says what was done to this table and nothing else."""

from covtwogroups._errors import counted
from covtwogroups._priors import PRIORS
from covtwogroups._priors.base import is_constant
from covtwogroups._results.description import count_discoveries
from covtwogroups._results.result import FitLike, Result, Specification
from covtwogroups._results.summary import Verdict
from covtwogroups._results.verdict import verdict_on
from covtwogroups._rules import RULES
from covtwogroups._version import __version__
from covtwogroups.nulls import Empirical, Normal
from covtwogroups.nulls._moving import as_moving

_EMPIRICAL = {"central": "central matching", "mle": "truncated maximum likelihood"}
_PRIORS = {
    "logit": "a logistic regression on",
    "probit": "a probit regression on",
    "cloglog": "a complementary log-log regression on",
    "increasing": "a non-decreasing function of",
    "decreasing": "a non-increasing function of",
}
_SIGNALS = {
    "mixture": "a nonparametric location mixture of normal densities",
    "decreasing": "a nonparametric decreasing density",
    "normal": "one normal density",
}
_METHODS = {
    "regularized": "penalised likelihood (the package's regularized method)",
    "joint": "joint maximum likelihood",
    "marginal1": "the Marginal-I method of Deb et al.",
    "marginal2": "the Marginal-II method of Deb et al.",
    "fdrreg": "FDR regression (Scott et al. 2015)",
}


def methods(fit: FitLike, level: float, rule: str) -> str:
    results, model = fit.results, fit.results.model
    count, by_bh = (count_discoveries(results, level, name) for name in (rule, "bh"))
    used, verdict = results.answer(rule).rule, verdict_on(results, level, rule)
    gave = f"This gave {counted(count, 'discovery', 'discoveries')}"
    if used != "bh":
        gave += "; the Benjamini-Hochberg procedure at the same level and under the same null"
        gave += f" gave {by_bh:,}"
    signal = _SIGNALS.get(model.given.signal, f"of the {model.given.signal} family")
    sentences = [
        *_objections(verdict),
        f"We analysed {_data(model)} with a two-groups model (Deb, Saha, Guntuboyina and Sen, "
        f"arXiv:1810.07897), using covtwogroups {__version__}",
        _left_out(model),
        _conversion(model.given),
        _null(model),
        _blocks(model.given),
        f"The signal density was {signal}, and the prior probability of a signal was "
        f"{_prior(model)}",
        _estimation(model),
        f"The {rule} rule was not valid for these p-values and was not used" * (used != rule),
        RULES[used].procedure.format(level=level),
        gave,
        _promise(verdict),
        *(f"The package warned: {found.evidence}" for found in verdict.findings if found.serious),
    ]
    return " ".join(sentence.removesuffix(".") + "." for sentence in sentences if sentence)


def _objections(verdict: Verdict) -> list[str]:
    if not verdict.objections:
        return []
    return [
        "The discoveries below cannot be relied on, and no false discovery rate is claimed",
        *(f"The package warned: {found.message}" for found in verdict.objections),
    ]


def _promise(verdict: Verdict) -> str:
    promise = verdict.promise.split(": ", 1)[-1]
    return promise[:1].upper() + promise[1:]


def _data(model: Result) -> str:
    options, rows, name = model.given, f"{model.rows:,}", model.given.formula.response.label
    if options.se is not None:
        kind = "measurements" if model.measured else "estimates"
        return f"{rows} {kind} ({name}) and their standard errors ({options.se})"
    kind = {"z": "statistics", "t": "t statistics", "p": "p-values"}[options.statistic]
    return f"{rows} {kind} ({name})"


def _left_out(model: Result) -> str:
    reasons = [f"{counted(count, 'row')} for {why}" for why, count in model.set_aside.items()]
    return f"We had first set aside {', and '.join(reasons)}" if reasons else ""


def _conversion(options: Specification) -> str:
    if options.statistic != "t" or options.min_effect is not None:
        return ""
    freedom = (
        f"the degrees of freedom in {options.df}"
        if isinstance(options.df, str)
        else f"{options.df:g} degrees of freedom"
    )
    if options.se is None:
        return f"Each was converted to the z-score with the same tail area, on {freedom}"
    return (
        "Each standard error was widened so that the estimate's z-score had the tail area of its "
        f"t statistic, on {freedom}"
    )


def _null(model: Result) -> str:
    options, null = model.given, model.null
    if options.min_effect is not None:
        return (
            f"The null hypothesis was that a true effect is at most {options.min_effect:g} in "
            "size, and we modelled the p-values of its test (McCarthy and Smyth 2009)"
        )
    if options.total is not None:
        return f"These were the smallest of {options.total:,}, and were modelled as such"
    if options.statistic == "p":
        if options.null is None:
            return "Null p-values were taken to be uniform"
        return f"The p-values were first calibrated by their null distribution, {null!r}"
    shape = repr(null)
    if isinstance(null, Normal):
        shape = f"normal with mean {null.mean:.3g} and standard deviation {null.sd:.3g}"
    if model.measured:
        return f"The null distribution of the true values, before their errors, was {shape}"
    subject = "The null distribution" + (" of estimate / error" if options.se is not None else "")
    if isinstance(options.null, Empirical):
        how, terms = _EMPIRICAL[options.null.method], options.null.varies_with
        if moving := as_moving(null):
            mean, sd = moving.extents
            return (
                f"{subject} was normal, with its mean and log standard deviation regressed on "
                f"{terms} by penalised likelihood in a mixture with the signals, and each row was "
                f"compared with the null at its own covariates (mean {mean}, standard "
                f"deviation {sd})"
            )
        if terms:
            subject += f" showed no drift with {terms}, and"
        return f"{subject} was estimated from the data by {how} (Efron's empirical null) as {shape}"
    return f"{subject} was taken to be {shape}"


def _blocks(options: Specification) -> str:
    if options.blocks is None:
        return ""
    return (
        f"Rows with the same {options.blocks} were kept in one fold, and each fold's weights "
        "were learnt from the other folds. The prior and the lfdr treat the rows as independent"
    )


def _prior(model: Result) -> str:
    formula = model.given.formula
    if not formula.terms:
        return "the same for every row"
    terms = " + ".join(":".join(factor.label for factor in term) for term in formula.terms)
    smooth = any(factor.transform == "s" for factor in formula.factors)
    ranked = smooth and not PRIORS[model.given.prior].ordered
    note = ", where s() is a spline on a covariate's ranks" if ranked else ""
    return f"{_PRIORS[model.given.prior]} {terms}{note}"


def _estimation(model: Result) -> str:
    prior = model.prior
    given = ", ".join(f"{name} = {value}" for name, value in model.given.settings.items())
    text = f"Both were estimated by {_METHODS[model.given.method]}" + (
        f" ({given})" if given else ""
    )
    if not model.converged:
        text += ", which did not converge"
    if model.given.formula.terms and is_constant(prior):
        return f"{text}; the fitted prior was {prior.mean:.3g} whatever the covariates"
    return f"{text}; the fitted prior averaged {prior.mean:.3g}"
