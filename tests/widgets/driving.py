"""Ways to work a session without a browser, and to read what it shows."""

import re
from html import unescape

from covtwogroups._widgets import discoveries
from covtwogroups._widgets.session import PYTHON, Session

PATIENCE = 120  # seconds; only a failure waits so long


def opened(data=None, task=discoveries.TASK, *, background=False, variable=None, **choices):
    """A session on the Python tab, where nothing is drawn."""
    session = Session(task, background=background)
    session.open_tab(PYTHON)
    session.begin(data, variable)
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
    return words(" ".join(block for block in session.page if isinstance(block, str)))


def pictures(session):
    return [block for block in session.page if isinstance(block, bytes)]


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
