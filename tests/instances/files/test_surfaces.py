"""Surfaces, read back from their files."""

import ezdxf
import numpy as np
import pandas as pd
import pytest

SIDES = np.array([20.0, 10.0, 5.0])
ORIGIN = np.array([412_000.0, 7_305_000.0, 300.0])
PLANT = """hours = inf
[blocks]
file = "blocks.csv"
[modes.mill]
rate = 1
value = "value"
[mine]
first_period = 2027
periods = 3
discount_rate = 0.1
cost = 1
slope = 90
z = "{z}"
"""


def write_mine(folder, degrees=0, z="up"):
    """A hillside with a corner missing and some rows for air. Its columns are dug straight down, also at the edges."""
    rng = np.random.default_rng(0)
    cell = np.indices((7, 6, 6)).reshape(3, -1).T
    cell = cell[(cell[:, :2].sum(axis=1) > 1) & (cell[:, 2] <= 3 + cell[:, 0] // 3)]
    depth = 2 + cell[:, 0] // 3 - cell[:, 2]  # -1 is air
    dug_by = np.sort(rng.integers(0, 5, (7, 6, 3)))[cell[:, 0], cell[:, 1]]
    period = (depth[:, None] >= dug_by).sum(axis=1)
    along = (cell + 0.5) * SIDES
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    x, y = along[:, 0] * cos + along[:, 1] * sin, along[:, 1] * cos - along[:, 0] * sin
    table = pd.DataFrame(ORIGIN + np.column_stack([x, y, along[:, 2] * (1 if z == "up" else -1)]), columns=list("xyz"))
    table = table.assign(
        mass=np.where(depth < 0, 0, 2700), value=9000.0, period=np.where(period < 3, 2027 + period, -1)
    )
    table.to_csv(folder / "blocks.csv", index=False)
    (folder / "plant.toml").write_text(PLANT.format(z=z))
    return table


def triangles(path):
    faces = ezdxf.readfile(path).modelspace().query("3DFACE")
    return np.array([[face[corner] for corner in range(3)] for face in faces])


def plan_areas(corners):
    one, other = (corners[:, corner, :2] - corners[:, 0, :2] for corner in (1, 2))
    return (one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2


@pytest.mark.parametrize(("degrees", "z"), [(0, "up"), (25, "up"), (25, "down")])
def test_the_volume_between_two_surfaces_is_that_of_the_periods_cells(tmp_path, run, degrees, z):
    table, folder, upward = write_mine(tmp_path, degrees, z), tmp_path / "ground", 1 if z == "up" else -1
    run("check", tmp_path / "plant.toml", tmp_path / "blocks.csv", "--surfaces", folder)
    names = ["start", "period-2027", "period-2028", "period-2029"]
    rock = table[table.mass > 0]
    volumes = rock.period.value_counts()[[2027, 2028, 2029]].to_numpy() * SIDES.prod()

    points = [pd.read_csv(folder / f"{name}.csv") for name in names]
    assert -upward * np.diff([own.z.sum() for own in points]) * SIDES[:2].prod() == pytest.approx(volumes)
    tops = rock.round(3).assign(z=upward * rock.z + SIDES[2] / 2).groupby(["x", "y"]).z.max() * upward
    assert points[0].round(3).sort_values(["x", "y"]).to_numpy() == pytest.approx(
        tops.reset_index().to_numpy(), abs=2e-3
    )

    faces = [triangles(folder / f"{name}.dxf") for name in names]
    under = [plan_areas(own) @ own[:, :, 2].mean(axis=1) for own in faces]
    assert -upward * np.diff(under) == pytest.approx(volumes, rel=1e-5)
    assert plan_areas(faces[-1]) == pytest.approx(SIDES[:2].prod() / 4, rel=1e-5)  # none is vertical or upside down
    assert np.unique(faces[-1][:, 0], axis=0) == pytest.approx(np.unique(points[-1].to_numpy(), axis=0), abs=1e-5)


def test_surfaces_never_overwrite_an_input_and_older_ones_are_pointed_out(tmp_path, run):
    write_mine(tmp_path).to_csv(tmp_path / "start.csv", index=False)
    plant, folder = tmp_path / "plant.toml", tmp_path / "ground"
    assert "overwrite an input" in run("check", plant, tmp_path / "start.csv", "--surfaces", tmp_path, status=2).stderr
    assert "needs a folder" in run("schedule", plant, "--surfaces", plant, status=2).stderr
    folder.mkdir()
    (folder / "period-2040.dxf").write_text("older")
    assert "'period-2040.dxf'" in run("schedule", plant, "--steps", 0, "--surfaces", folder).stderr
    assert len(list(folder.iterdir())) == 1 + 4 * 2
