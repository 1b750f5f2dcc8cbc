"""The live views in a page from a file, driven as a user would."""

import io

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

from covtwogroups._live import embedded
from covtwogroups._report.page import document


class Viewer:
    def __init__(self, page, folder):
        self.page, self.path, self.faults = page, folder / "page.html", []
        page.set_default_timeout(60_000)
        page.on("pageerror", self.faults.append)
        page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        page.on("request", self._check_request)

    def _check_request(self, request):
        if request.url != self.path.as_uri() and not request.url.startswith("data:"):
            self.faults.append(request.url)

    def show(self, scene):
        self.path.write_text(document("A test", {"Explore": [embedded(scene)]}), "utf-8")
        self.open()

    def open(self):
        self.page.goto(self.path.as_uri())
        self.part("views").scroll_into_view_if_needed()

    def settle(self):
        self.page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")

    def part(self, name, view=0):
        self.settle()
        return self.page.locator(f".ctg-live-{name}").nth(view)

    def text(self, name, view=0):
        return self.part(name, view).text_content()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def type(self, name, text):
        self.part(name).fill(text)
        self.part(name).press("Enter")

    def listed(self, column=1):
        return self.part("table").locator(f"td:nth-child({column + 1})").all_text_contents()

    def marks(self, colour, view=0, within=0.25):
        """The page's (x, y) of every pixel of a plot that has about this colour."""
        canvas = self.part("picture", view)
        box = canvas.bounding_box()
        pixels = np.asarray(Image.open(io.BytesIO(canvas.screenshot())).convert("RGB")) / 255
        ys, xs = np.nonzero(np.abs(pixels - to_rgb(colour)).max(axis=2) < within)
        return np.column_stack([xs + int(box["x"]), ys + int(box["y"])]) + 0.5

    def hover(self, point):
        self.page.mouse.move(*map(float, point))
        return self.page.locator(".ctg-live-tooltip:visible b").text_content()

    def drag(self, *points):
        self.page.mouse.move(*map(float, points[0]))
        self.page.mouse.down()
        for point in points[1:]:
            self.page.mouse.move(*map(float, point))
        self.page.mouse.up()
