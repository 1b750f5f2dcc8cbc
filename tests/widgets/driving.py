"""Ways to work a session without a browser, and to read what it shows."""

import re
from dataclasses import replace
from html import unescape

from covtwogroups._widgets import discoveries, markup
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.session import PYTHON, Session
from covtwogroups._widgets.task import Png

PATIENCE = 120  # seconds; only a failure waits so long


class _Unsure:
    def __init__(self, form):
        self._form = form

    def recognised(self, source, choices):
        return False

    def __getattr__(self, name):
        return getattr(self._form, name)


def opened(data=None, task=discoveries.TASK, *, background=False, variable=None, **choices):
    """A session on the Python tab, where nothing is drawn. A table is not yet fitted."""
    session = Session(task, background=background)
    session.open_tab(PYTHON)
    session.task = replace(task, form=_Unsure(task.form))
    session.begin(data, variable)
    session.task = task
    for name, value in choices.items():
        session.choose(name, value)
    return session


def fitted(*args, **choices):
    session = opened(*args, **choices)
    session.fit()
    assert session.wait(PATIENCE)
    assert session.outcome, session.fit_messages
    return session


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def page_text(session):
    blocks = (markup.message(b) if isinstance(b, Message) else b for b in session.page)
    return words(" ".join(block for block in blocks if isinstance(block, str)))


def verdict_text(session):
    return " ".join(message.text for message in session.verdict)


def pictures(session):
    return [block for block in session.page if isinstance(block, Png)]


def table_rows(session):
    """The cells of the open tab's table, without its header."""
    html = " ".join(block for block in session.page if isinstance(block, str))
    rows = re.findall("<tr>(.*?)</tr>", html)[1:]
    return [[words(cell) for cell in re.findall("<td.*?</td>", row)] for row in rows]


def shown_python(session):
    session.open_tab(PYTHON)
    return unescape(re.search("<pre.*?>(.*)</pre>", session.page[0], re.DOTALL)[1])


def run_shown_python(session, **variables):
    exec(shown_python(session), variables)
    return variables
