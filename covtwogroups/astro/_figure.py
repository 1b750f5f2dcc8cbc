"""A figure that pyplot knows nothing about. Import this late: it loads matplotlib."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A bare Figure shows in a notebook only once pyplot has been used; this one always does."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()
