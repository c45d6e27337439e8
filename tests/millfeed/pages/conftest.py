import shutil
from contextlib import contextmanager

import pytest

from tests.conftest import edit

PHONE = {"width": 390, "height": 800}
COLUMN = """hours = 100
currency = "USD"
[blocks]
file = "blocks.csv"
mass = 100
[metals.gold]
grade = "au"
grade_unit = "g/t"
price = 3
price_per = "g"
selling_cost = 1
[modes.mill]
rate = 1
recovery.gold = 0.5
cost = 0
[mine]
first_period = 2027
periods = 5
discount_rate = 0.25
cost = 0
slope = 45
cell = [10, 10, 10]
"""


@pytest.fixture
def column(tmp_path):
    """Three blocks of 100 t, worth 2, 6 and 20 a tonne from the top; the plant takes one a period."""
    (tmp_path / "blocks.csv").write_text("id,x,y,z,au\ntop,5,5,25,2\nmiddle,5,5,15,6\nbottom,5,5,5,20\n")
    (tmp_path / "plant.toml").write_text(COLUMN)
    return tmp_path / "plant.toml"


@pytest.fixture
def piled(column):
    """The column with one pile, and a schedule that digs it all at once."""
    edit(column, "[mine]", "[stockpile]\nrehandle = 0\nbands = []\n[mine]")
    column.with_name("own.csv").write_text("id,period\ntop,2027\nmiddle,2027\nbottom,2027\n")
    return column, column.with_name("own.csv")


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium here; on Debian, apt-get install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--enable-unsafe-swiftshader"])


@contextmanager
def watched(browser, **device):
    """Gives a function that opens a page. At the end, no page may have had an error or made a request."""
    troubles, context = [], browser.new_context(offline=True, **device)
    context.set_default_timeout(240_000)

    def open_page(path):
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on(
            "request", lambda one: one.url.startswith(("data:", "blob:", path.as_uri())) or troubles.append(one.url)
        )
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert troubles == []


@pytest.fixture
def opened(browser):
    """Opens a page on a phone."""
    with watched(browser, viewport=PHONE) as open_page:
        yield open_page


def settle(page):
    """Returns once the page has drawn what follows from the last input."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def choose(page, control, value):
    element = page.locator(control)
    element.select_option(label=value) if isinstance(value, str) else element.fill(str(value))
    settle(page)
