"""Every panel that suits a fit, as a picture with a caption on how to read it."""

from base64 import b64encode

from matplotlib.figure import Figure

from covtwogroups._progress import tick
from covtwogroups._report.markup import Html, tag
from covtwogroups._results.fit import Fit, working
from covtwogroups.plots._overview import panels
from covtwogroups.plots._render import png

_DPI = 150

_CAPTIONS = {
    "histogram": "The mixture is the null plus the signal. It should follow the bars, above all in "
    "the tails, where the discoveries are.",
    "discoveries": "Each curve counts one method's discoveries. The gap between this fit and the "
    "one without covariates is what the covariates add.",
    "decisions": "Where signals are common, a row needs less evidence to be a discovery. A "
    "triangle is a row beyond the axis.",
    "prior": "The probability that a row is a signal, before its response is seen.",
    "prior_surface": "The prior over two covariates. Where there are no dots, it is extrapolated.",
    "strata": "The strata should differ only in how many extreme rows they hold. A covariate that "
    "changes the shape of the bulk changes the null, and is not valid.",
    "qq": "Null rows follow the dashed line, and signals bend the ends away from it. If the bulk "
    "leaves the line too, either signals are very common or the null is wrong.",
    "effects": "The data fix how much weight lies in a region far better than where in it.",
    "shrinkage": "An extreme estimate is partly luck. The distance from the diagonal corrects it.",
    "identifiability": "The data cannot tell apart the mean priors in the shaded range. The wider "
    "it is, the more the discoveries rest on the method.",
}


def figures(fit: Fit, level: float, rule: str) -> Html:
    drawn = []
    with working():
        for panel in panels(fit, level, rule):
            tick("Drawing the report")
            ax = panel()
            assert isinstance(ax.figure, Figure)
            source = f"data:image/png;base64,{b64encode(png(ax.figure, _DPI)).decode()}"
            caption = tag("figcaption", _CAPTIONS[panel.func.__name__])
            drawn.append(tag("figure", tag("img", src=source, alt=ax.get_title()), caption))
    return tag("div", *drawn, class_="figures")
