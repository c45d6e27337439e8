"""The mine's page, in a real browser."""

import numpy as np
import pandas as pd
import pytest

from millfeed.pages.schedule import pit
from tests.conftest import GOLD_MINE, edit
from tests.millfeed.commands.test_pits import PLANT
from tests.millfeed.pages.conftest import PHONE, choose

pytestmark = pytest.mark.slow

HOSTILE = "</script><img src=//x onerror=alert(1)>%{x}"
MESH = "document.getElementById('pit-3d').data[0]"


def volume_under_the_mesh(page):
    """In cells."""
    mesh = page.evaluate(f"['x', 'y', 'z', 'i', 'j', 'k'].map((key) => {MESH}[key])")
    corners = np.array(mesh[:3]).T[np.array(mesh[3:]).T]
    areas = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2]) / 2
    return areas @ corners[:, 0, 2]


def test_the_examples_page_works_offline_on_a_phone_and_its_controls_show_the_schedule(tmp_path, run, opened):
    result = run("schedule", "--steps", 0, "--report", tmp_path / "plan.html", "--out", tmp_path / "plan.csv", "--json")
    page, blocks, life = opened(tmp_path / "plan.html"), pd.read_csv(tmp_path / "plan.csv"), result["life"]["periods"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.locator("figure.chart .main-svg").count() >= page.locator("figure.chart").count() > 6
    assert page.locator("#pit-3d").bounding_box()["y"] < 0.7 * PHONE["height"]  # below the warning of its wide gap

    volumes, pictures = {}, {}
    for ended in (life, 0, 1):
        choose(page, "#pit-period", ended)
        volumes[ended], pictures[ended] = volume_under_the_mesh(page), page.locator("#pit-3d").screenshot()
    assert page.locator("#pit-period-name").text_content() == "End of period 2027"
    assert volumes[0] - volumes[1] == (blocks.period == 2027).sum()
    assert volumes[0] - volumes[life] == (blocks.period > 0).sum()
    assert len(set(pictures.values())) == 3

    choose(page, "#pit-bench", 5)
    bench = blocks[blocks.z == float(page.locator("#pit-bench-name").text_content().rpartition("= ")[2])]
    cells = page.evaluate("document.getElementById('pit-bench-map').data[0]")
    dug = bench[bench.period > 0]
    rows, columns = (((dug[axis] - cells[f"{axis}0"]) / cells[f"d{axis}"]).astype(int) for axis in "yx")
    assert np.array(cells["text"])[rows, columns].tolist() == dug.period.astype(str).tolist() != []
    choose(page, "#pit-layer", "Grade of copper (%)")
    choose(page, "#pit-along", "y")
    assert "Section at x" in page.locator("#pit-cut-name").text_content()
    assert "or more" in page.locator("#pit-slice-key").text_content()


def test_the_pit_can_be_shown_by_pushback(tmp_path, run, opened):
    levels = {10: [1, 1, 1, 2], 0: [0, 1, 2, 0]}
    rows = [f"{10 * x},0,{z},100,{5 * own},{own}" for z, bench in levels.items() for x, own in enumerate(bench)]
    (tmp_path / "blocks.csv").write_text("\n".join(["x,y,z,t,cu,phase", *rows]))
    (tmp_path / "plant.toml").write_text(PLANT + 'pushback = "phase"\n')
    run("schedule", tmp_path / "plant.toml", "--steps", 0, "--report", tmp_path / "plan.html")
    page, volumes = opened(tmp_path / "plan.html"), []
    choose(page, "#pit-stages", "Pushback")
    for ended in (0, 1, 2):
        choose(page, "#pit-period", ended)
        volumes.append(volume_under_the_mesh(page))
    assert (-np.diff(volumes)).tolist() == [4, 2]
    assert page.locator("#pit-period-name").text_content() == "End of pushback 2"


def test_a_users_names_stay_text(column, run, opened):
    edit(column, "[modes.mill]", f'[modes."{HOSTILE}"]')
    edit(column, '"USD"', f'"{HOSTILE}"')
    column.write_text(column.read_text().replace("gold", '"<b>&amp;</b>%{y}"'))
    edit(column, "[blocks]", '[blocks]\ncoordinates = ["x", "y", "<a href=//x>z</a>"]')
    edit(column.with_name("blocks.csv"), ",z,", ",<a href=//x>z</a>,")
    run("schedule", column, "--steps", 0, "--report", column.with_name("plan.html"))
    page = opened(column.with_name("plan.html"))
    choose(page, "#pit-layer", "Destination")
    assert page.locator("body img, body a, body b").count() == 0
    assert HOSTILE in page.locator("#pit-slice-key").text_content()
    assert HOSTILE[:37] + "..." in page.locator(".legendtext").all_text_contents()
    assert "<a href=//x>z</a>" in page.locator(".ytitle").all_text_contents()
    assert "Recovered <b>&amp;</b>%{y} (g)" in page.locator("figcaption").all_text_contents()


def test_a_mine_too_large_to_draw_whole_is_thinned_and_says_so(tmp_path, run, monkeypatch):
    monkeypatch.setattr(pit, "MOST_COLUMNS", 30)
    run("schedule", GOLD_MINE / "plant.toml", "--steps", 0, "--report", tmp_path / "plan.html")
    assert "one cell in every" in (tmp_path / "plan.html").read_text()


def test_the_page_of_cases_draws_its_curve_and_keeps_names_as_text(column, run, opened):
    edit(column, '"USD"', f'"{HOSTILE}"')
    run(
        "compare",
        column,
        "--vary",
        "metals.gold.price=3,5,2",
        "--steps",
        1000,
        "--report",
        column.with_name("all.html"),
    )
    page = opened(column.with_name("all.html"))
    curve = page.locator("figure.chart > div").first.evaluate("(chart) => chart.data.at(-1)")
    assert (curve["x"], np.round(curve["y"]).tolist()) == ([2, 3, 5], [1100, 2200, 4400])
    assert page.locator("body img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
