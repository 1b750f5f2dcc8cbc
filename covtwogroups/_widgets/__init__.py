"""The explorers.

A `Session` holds the state and runs the work, and knows no widget. A `Task` tells it what to ask
and what to show: `discoveries` is one and `stars` the other. Only `panel`, `controls` and `upload`
touch ipywidgets.
"""

from covtwogroups._widgets.discoveries import explore

__all__ = ["explore"]
