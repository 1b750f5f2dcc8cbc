"""Real JupyterLab and Notebook 7 on loopback, and a page of either in Chromium."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import count

import nbformat
from playwright.sync_api import expect

PATIENCE = 120  # seconds; only a failure waits so long
LAPTOP = {"width": 1366, "height": 768}

_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
    "docmanager-extension/plugin": {"autosave": False},
}
_NUMBERS = count()


class Lab:
    def __init__(self, folder, address, token):
        self.folder, self.address, self.token = folder, address, token

    def set(self, plugin, settings):
        _write_settings(self.folder.parent, plugin, settings)

    def open(self, page, *cells, front_end="JupyterLab"):
        """A new notebook of these cells, with its kernel ready."""
        name = f"journey{next(_NUMBERS)}"
        content = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
        content.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(content, self.folder / f"{name}.ipynb")
        page.set_default_timeout(1000 * PATIENCE)
        expect.set_options(timeout=1000 * PATIENCE)
        route = {"JupyterLab": f"lab/workspaces/{name}/tree", "Notebook 7": "notebooks"}[front_end]
        page.goto(f"{self.address}{route}/{name}.ipynb?token={self.token}")
        notebook = Notebook(page, name)
        notebook.wait_for_kernel()
        return notebook


class Notebook:
    def __init__(self, page, name):
        self.page, self.name = page, name
        self.cells = page.locator(".jp-Notebook .jp-CodeCell")

    def wait_for_kernel(self):
        self.page.wait_for_function(
            """() => {
                const notebook = window.jupyterapp?.shell.currentWidget;
                const kernel = notebook?.sessionContext?.session?.kernel;
                return kernel?.status === "idle" && kernel.connectionStatus === "connected";
            }"""
        )

    def run(self, place, code=None):
        """Run a cell to its end, after replacing its code if there is any, and give its output."""
        self.page.evaluate(
            """async ([place, code]) => {
                const notebook = window.jupyterapp.shell.currentWidget.content;
                notebook.activeCellIndex = place;
                if (code !== null) notebook.activeCell.model.sharedModel.setSource(code);
                await window.jupyterapp.commands.execute("notebook:run-cell");
            }""",
            [place, code],
        )
        return self.cells.nth(place).locator(".jp-OutputArea")

    def explore(self, code):
        return Panel(self.run(0, code).locator(".ctg-explorer"))


class Panel:
    """An explorer, found by the words that a user reads."""

    def __init__(self, root):
        self.root = root
        self.count = root.locator(".ctg-live-count:visible, .ctg-count:visible")
        self.pictures, self.plots = root.locator("img:visible"), root.locator(".ctg-live-surface")
        self.error, self.progress = root.locator(".ctg-error"), root.locator(".ctg-progress")
        self.verdict, self.rows = root.locator(".ctg-verdict"), root.locator(".ctg-live tbody tr")
        expect(root).to_be_visible()

    def field(self, label):
        return self.root.locator(".ctg-field:visible").filter(
            has=self.root.page.locator(f".ctg-label:text-is('{label}')")
        )

    def choose(self, label, option):
        self.field(label).locator("select").select_option(label=option)

    def add(self, label, option):
        self.choose(label, option)
        expect(self.field(label).get_by_role("button", name=option)).to_be_visible()

    def type(self, label, text):
        box = self.field(label).locator("input")
        box.fill(text)
        box.press("Enter")

    def press(self, label):
        self.root.get_by_role("button", name=label, exact=True).click()

    def unfold(self, part):
        line = self.root.locator(f".ctg-{part}-fold")
        if "mod-active" not in line.get_attribute("class"):
            line.click()

    def upload(self, path):
        with self.root.page.expect_file_chooser() as chooser:
            self.root.get_by_role("button", name="Upload a file").click()
        chooser.value.set_files(path)

    def tab(self, name):
        self.root.get_by_role("button", name=name, exact=True).click()

    def slide(self, steps):
        """By the keyboard, on the live view's slider or on the one that stands in for it."""
        handle = self.root.locator(".ctg-live-slider:visible, .noUi-handle:visible")
        for _ in range(abs(steps)):
            handle.press("ArrowRight" if steps > 0 else "ArrowLeft")

    def at(self, plot, across, down):
        """The pixel at these shares of a plot's width and height, once it is drawn."""
        expect(self.root.locator(".ctg-live-plot[aria-busy=true]")).to_have_count(0)
        self.plots.nth(plot).scroll_into_view_if_needed()
        box = self.plots.nth(plot).bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def lasso(self, plot, *corners):
        mouse, (first, *others) = self.root.page.mouse, [self.at(plot, *c) for c in corners]
        mouse.move(*first)
        mouse.down()
        for corner in others:
            mouse.move(*corner)
        mouse.up()


@contextmanager
def serving(home):
    """A server that reads none of the user's settings and asks nothing of the network."""
    folder, token = home / "notebooks", secrets.token_hex(16)
    folder.mkdir()
    for plugin, settings in _SETTINGS.items():
        _write_settings(home, plugin, settings)
    places = ("JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTER_RUNTIME", "JUPYTERLAB_WORKSPACES")
    environment = {f"{place}_DIR": str(home / place) for place in places}
    environment |= {"JUPYTERLAB_SETTINGS_DIR": str(home / "settings"), "JUPYTER_TOKEN": token}
    environment |= {"IPYTHONDIR": str(home / "ipython")}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", f"--ServerApp.root_dir={folder}"),
        "--LabApp.expose_app_in_browser=True",
        "--JupyterNotebookApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LanguageServerManager.autodetect=False",
    ]
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(command, env=os.environ | environment, stdout=log, stderr=log)
        try:
            yield Lab(folder, _address(home, server), token)
        finally:
            server.terminate()
            try:
                server.wait(PATIENCE)
            finally:
                server.kill()


def _address(home, server):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        if "is running at" in (home / "server.log").read_text():
            (announced,) = (home / "JUPYTER_RUNTIME").glob("jpserver-*.json")
            return f"http://127.0.0.1:{json.loads(announced.read_text())['port']}/"
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'server.log').read_text()}")


def _write_settings(home, plugin, settings):
    path = home / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(settings))
