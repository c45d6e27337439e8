"""The mine's page as a planner uses it: printed, pointed at, turned, and from the keyboard.

All the tests share one page, as opening it takes seconds.
"""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from PIL import Image

from millfeed.cli import cli
from millfeed.commands.schedule import EXAMPLE
from tests.millfeed.pages.conftest import PHONE, choose, settle, watched

pytestmark = pytest.mark.slow

LAPTOP = {"width": 1000, "height": 700}
PAPER = {"width": 720, "height": 1000}  # A4 inside its margins
EYE = "document.getElementById('pit-3d').layout.scene.camera.eye"
# So that the cash flow's table is wider than paper, and a mode has a long name.
SETTINGS = [
    "modes.'sulphide flotation with regrind'={rate=50, cost=16, recovery.copper=0.95}",
    *("metals.copper.royalty=0.02", "mine.capital=9e7", "mine.waste_cost=0.4", "mine.width=1"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meeting")
    flags = [flag for setting in SETTINGS for flag in ("--set", setting)]
    flags += ["--steps", "0", "--report", f"{folder}/plan.html", "--out", f"{folder}/plan.csv"]
    assert CliRunner().invoke(cli, ["schedule", *flags]).exit_code == 0
    return folder


@pytest.fixture(scope="module")
def page(browser, folder):
    with watched(browser, viewport=LAPTOP, has_touch=True) as open_page:
        yield open_page(folder / "plan.html")


@pytest.fixture
def middle(page):
    """The middle of the pit's view, which is reset and on the screen."""
    page.locator("#pit-reset").click()
    page.locator("#pit-3d").scroll_into_view_if_needed()
    settle(page)
    box = page.locator("#pit-3d").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def bearing(page):
    settle(page)
    eye = page.evaluate(EYE)
    return round(float(np.arctan2(eye["y"], eye["x"])), 6)


def swipe(page, start, end):
    session = page.context.new_cdp_session(page)
    for step, (x, y) in enumerate(np.linspace(start, end, 5).tolist()):
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_turn_outlasts_a_drag_that_ends_outside_the_slider_and_a_resize(page, middle):
    home = bearing(page)
    page.mouse.move(*middle)
    page.mouse.down()
    page.mouse.move(middle[0] + 100, 2)
    page.mouse.up()
    turned = bearing(page)
    choose(page, "#pit-period", 1)
    assert bearing(page) == turned != home
    for size in (PAPER, LAPTOP):
        page.set_viewport_size(size)
    choose(page, "#pit-period", 3)
    assert bearing(page) == turned
    page.locator("#pit-reset").click()
    assert bearing(page) == home


def test_a_finger_turns_the_pit_sideways_and_scrolls_the_page_upward(page, middle):
    home, (x, y) = bearing(page), middle
    swipe(page, middle, (x + 120, y))
    turned = bearing(page)
    choose(page, "#pit-period", 2)
    assert bearing(page) == turned != home
    scrolled = page.evaluate("scrollY")
    swipe(page, middle, (x, y - 150))
    page.wait_for_function(f"() => scrollY > {scrolled}")
    assert bearing(page) == turned


def test_the_wheel_scrolls_the_page_and_leaves_the_pit(page, middle):
    eye, scrolled = page.evaluate(EYE), page.evaluate("scrollY")
    page.mouse.move(*middle)
    page.mouse.wheel(0, 120)
    page.wait_for_function(f"() => scrollY > {scrolled}")
    assert page.evaluate(EYE) == eye


def test_the_keyboard_turns_the_pit_and_every_slider_has_a_name(page, middle):
    home = bearing(page)
    page.locator("#pit-3d").press("ArrowLeft")
    assert bearing(page) > home
    page.keyboard.press("Home")
    assert bearing(page) == home
    for word in ("period", "bench", "section"):
        assert page.get_by_role("slider", name=word).count() == 1


def test_a_block_is_read_with_its_true_grade_by_pointer_and_by_keyboard(page, folder):
    table = pd.read_csv(EXAMPLE.with_name("blocks.csv"))
    blocks = pd.read_csv(folder / "plan.csv").assign(grade=table.filter(like="cu_").mean(axis=1))
    block = blocks.loc[blocks[blocks.period > 0].grade.idxmax()]
    choose(page, "#pit-layer", "Grade of copper (%)")
    lowest = page.evaluate("pit.axes[2].first")
    choose(page, "#pit-bench", round((block.z - lowest) / 15))
    view = page.locator("#pit-bench-map")
    assert block.grade > view.evaluate("(view) => view.data[0].zmax")
    pixels = """({ _fullLayout: { xaxis, yaxis } }, [x, y]) =>
        ({ x: xaxis._offset + xaxis.l2p(x), y: yaxis._offset + yaxis.l2p(y) })"""
    view.hover(position=view.evaluate(pixels, [float(block.x), float(block.y)]))
    readout = page.get_by_role("status").filter(has_text="Grade of copper")
    place = f"y {block.y:.10g}, z {block.z:.10g}"
    facts = [f"x {block.x:.10g}, {place}", f"Period: {block.period}", f"Grade of copper: {block.grade:.3g} %"]
    for fact in (*facts, f"Destination: {block.destination}"):
        assert fact in readout.text_content()
    view.press("ArrowRight")
    assert f"x {block.x + 20:.10g}, {place}" in readout.text_content()


def chart_of(page, title):
    return page.locator("figure.chart").filter(has_text=title).locator("> div")


def test_a_charts_readout_has_plain_years_and_whole_names(page):
    chart = chart_of(page, "Feed to each mode")
    chart.evaluate("(chart) => Plotly.Fx.hover(chart, { xval: 2030 })")
    readout = chart.locator(".hoverlayer").filter(has_text="2030").text_content()
    assert "2,030" not in readout and "sulphide flotation with regrind" in readout


def test_a_mode_has_one_colour_everywhere(page):
    colours = "(chart) => chart.data.filter((one) => one.type === 'bar').map((one) => [one.name, one.marker.color])"
    feed, hours = (dict(chart_of(page, title).evaluate(colours)) for title in ("Feed to each", "Hours in each"))
    layer = page.evaluate("(({ labels, colours }) => [labels, colours])(pit.layers.at(-1))")
    assert feed == hours and len(feed) == 3
    assert feed.items() <= dict(zip(*layer, strict=True)).items()


def test_only_a_table_that_scrolls_says_so(page):
    frames = """[...document.querySelectorAll('.scroll')].filter((frame) => frame.checkVisibility())
        .map((frame) => [frame.scrollWidth > frame.clientWidth, frame.previousElementSibling.checkVisibility()])"""
    assert set(map(tuple, page.evaluate(frames))) == {(False, False), (True, True)}


def test_on_paper_the_pit_the_colours_and_every_column_are_there(page, middle):
    shown_titles = """[...document.querySelectorAll('th')]
        .filter((cell) => cell.checkVisibility()).map((cell) => cell.textContent)"""
    titles = page.locator("th").all_text_contents()
    assert len(page.evaluate(shown_titles)) < len(titles)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size(PAPER)
    try:
        assert set(page.evaluate(shown_titles)) == set(titles)
        edges = "(all) => all.map((one) => one.getBoundingClientRect().right)"
        assert max(page.locator("table, .main-svg").evaluate_all(edges)) <= PAPER["width"]
        assert not page.get_by_text("Drag the pit").is_visible()
        assert min(page.locator("thead tr").evaluate_all("(all) => all.map((row) => row.cells.length)")[:-1]) > 2
        style = "(one, name) => getComputedStyle(one)[name]"
        assert page.locator(".key i").first.evaluate(style, "printColorAdjust") == "exact"
        assert page.locator("figure.chart").first.evaluate(style, "breakInside") == "avoid"
        pixels = np.array(Image.open(io.BytesIO(page.locator("#pit-still").screenshot())).convert("RGB"))
        assert (np.ptp(pixels, axis=2) > 50).mean() > 0.01
    finally:
        page.emulate_media(media="screen")
        page.set_viewport_size(LAPTOP)
        page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("th").all_text_contents() == titles and page.locator("details[open]").count() == 1


def test_a_readout_follows_the_bench_and_a_tapped_block_is_marked(page):
    view, readout = page.locator("#pit-bench-map"), page.locator("#pit-readout")
    choose(page, "#pit-bench", 5)
    view.scroll_into_view_if_needed()
    box = view.bounding_box()
    page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_function("() => document.getElementById('pit-bench-map').layout.shapes.length")
    page.locator("#pit-bench").evaluate("(slider) => { slider.stepUp(); slider.dispatchEvent(new Event('input')); }")
    settle(page)
    assert f"z {page.evaluate('pit.coordinate(2, 6)')} " in readout.text_content()
    assert view.evaluate("(view) => view.layout.shapes.length")


def test_on_a_phone_every_table_keeps_its_first_column_and_shows_figures_at_once(page):
    page.set_viewport_size(PHONE)
    page.evaluate(
        "document.querySelectorAll('details:not([open])').forEach((one) => (one.open = one.dataset.shut = 1))"
    )
    places = """(frame) => {
        const [first, figure] = ['td', 'td:not(.label)'].map((cell) => frame.querySelector(cell));
        const right = figure.getBoundingClientRect().right;
        frame.scrollLeft = 500;
        return [first.getBoundingClientRect().left, right];
    }"""
    try:
        found = np.array([frame.evaluate(places) for frame in page.locator(".scroll:has(.figures)").all()])
    finally:
        page.evaluate("document.querySelectorAll('details[data-shut]').forEach((one) => (one.open = false))")
        page.set_viewport_size(LAPTOP)
    assert len(found) > 5 and found.min() >= 0 and found.max() <= PHONE["width"]


def test_the_periods_colours_grow_lighter_in_their_order(page):
    *colours, _ = page.evaluate("pit.layers[0].colours")
    lightness = [np.dot(list(bytes.fromhex(one[1:])), [0.3, 0.59, 0.11]) for one in colours]
    assert len(colours) > 3 and (np.diff(lightness) > 0).all()
