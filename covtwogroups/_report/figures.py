"""Every panel that suits a fit, as a picture with a caption on how to read it."""

from base64 import b64encode
from collections.abc import Callable, Iterable

from markupsafe import Markup
from matplotlib.axes import Axes

from covtwogroups._markup import tag
from covtwogroups._progress import tick
from covtwogroups._results.result import FitLike
from covtwogroups.plots._overview import panels
from covtwogroups.plots._render import new_figure, png

Panel = tuple[Callable[..., Axes], str]  # what draws on ax=, and its caption

_INCHES, _DPI = (5.2, 3.9), 160  # half the page's width, where the text is at its natural size

_CAPTIONS = {
    "histogram": "The mixture is the null plus the signal. It should follow the bars, above all in "
    "the tails, where the discoveries are.",
    "discoveries": "How the count grows with the level. BH is the Benjamini-Hochberg procedure, "
    "which uses neither covariates nor a model of the signal.",
    "decisions": "Where signals are common, a row needs less evidence to be a discovery. A "
    "triangle is a row beyond the axis.",
    "null": "The band should follow the bulk of the rows. A discovery stands out from the null at "
    "its own covariates.",
    "prior": "The probability that a row is a signal, before its response is seen. An interval "
    "is pointwise, and can reach far above a cautious fit.",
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


def figures(fit: FitLike, level: float, rule: str) -> Markup:
    return gallery((panel, _CAPTIONS[panel.func.__name__]) for panel in panels(fit, level, rule))


def gallery(captioned: Iterable[Panel]) -> Markup:
    drawn = []
    for panel, text in captioned:
        tick("Drawing the report")
        figure = new_figure(*_INCHES)
        ax = panel(ax=figure.add_subplot())
        source = f"data:image/png;base64,{b64encode(png(figure, _DPI)).decode()}"
        caption = tag("figcaption", text)
        drawn.append(tag("figure", tag("img", src=source, alt=ax.get_title()), caption))
    return tag("div", *drawn, class_="figures")
