"""Each option's label and its line of help, for someone who has never met a mixture model."""

from covtwogroups import _rules

COVARIATES = (
    "What you know of a row apart from its test. They may make a signal likelier, but must not be "
    "computed from the response."
)
FORMULA = "Follows the choices above, or edit it: s(x) is a curve, x a line, C(x) a category."
VARIES_WITH = "Terms that its mean and sd follow, such as s(x) + C(g). Empty for one null."
BLOCKS = "Groups of rows that may be dependent, such as chromosomes."
MIN_EFFECT = "Smaller effects count as null. In the response's units; empty for 0."
TOTAL = "Only if the table lists just the smallest p-values."
SE = "Only if the response is an estimate."
DF = "A number, or a column's name."
LEVEL = "The share of false discoveries that you accept."
AGAINST = "The covariate in the figures."

STATISTICS = {
    "z": ("z-scores or estimates", "Signed values, near 0 where there is no effect."),
    "p": ("p-values", "Raw ones: not adjusted, and not filtered by size."),
    "t": ("t statistics", "They are turned into z-scores."),
}
NULLS = {
    "theoretical": ("standard normal", "How rows with no effect look: here, N(0, 1)."),
    "empirical": ("empirical", "A normal fitted to the histogram's peak. Most rows must be null."),
    "mle": ("empirical (mle)", "A normal fitted to the central rows, as R's locfdr does."),
}
PVALUE_NULLS = {"theoretical": ("uniform", "How rows with no effect look: flat from 0 to 1.")}
GIVEN_NULL = ("as in your fit", "The null of the fit that you gave to explore.")
PRIORS = {
    "logit": ("logit", "How the chance of a signal follows the covariates."),
    "probit": ("probit", "Like logit, and quicker to reach 0 and 1."),
    "cloglog": ("cloglog", "Like logit, and quicker to reach 1 than 0."),
    "increasing": ("increasing", "Signals only get commoner as the one covariate grows."),
    "decreasing": ("decreasing", "Signals only get rarer as the one covariate grows."),
}
SIGNALS = {
    "mixture": ("mixture", "How rows with an effect look: any shape, learnt from data."),
    "decreasing": ("decreasing", "How rows with an effect look: piled up near 0."),
    "normal": ("normal", "Assumes that the signals form a single bell curve."),
}
METHODS = {
    "regularized": ("regularized", "Recommended: built to keep to the level."),
    "joint": ("joint", "Maximum likelihood. It can find more than the level allows."),
    "marginal1": ("marginal1", "The signal first, without covariates; then the prior."),
    "marginal2": ("marginal2", "The prior first, by regression; then the signal."),
    "fdrreg": ("fdrreg", "FDR regression (Scott et al. 2015), for comparison."),
}
RULES = {name: (name, rule.description) for name, rule in _rules.RULES.items()}

#: The stops of the slider that stands in for the live one.
LEVELS = (0.001, 0.002, 0.005, *(percent / 100 for percent in range(1, 21)), 0.25, 0.3)
