"""The explorers.

A `Session` holds the state and runs the work, and knows no widget. A `Task` tells it what to ask
and what to show, and each explorer is one. Only `panel`, `controls`, `upload` and `live` touch
ipywidgets.
"""

from covtwogroups._widgets.discoveries import explore

__all__ = ["explore"]
