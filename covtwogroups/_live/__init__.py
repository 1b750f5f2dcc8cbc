"""Linked views that are drawn in the browser, in a notebook or in a report.

A `Scene` says what to show, `wire` turns it into what the browser reads, and the modules in js/
draw it. Nothing here knows of widgets.
"""

from covtwogroups._live.embedding import embedded

__all__ = ["embedded"]
