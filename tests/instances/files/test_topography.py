"""Today's ground, from points or triangles."""

from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd
import pytest
from ezdxf.render import MeshBuilder

from millfeed import InputError, read_mine
from tests.conftest import edit

SIDES, ORIGIN, COUNTS = np.array([20.0, 10.0, 5.0]), np.array([412_000.0, 7_305_000.0, 300.0]), (8, 9, 6)
PLANT = """hours = 40_000
[blocks]
file = "blocks.csv"
density = 2
size = ["dx", "dy", "dz"]
position = "{position}"
[modes.mill]
rate = 1
value_per_tonne = "worth"
[mine]
periods = 3
discount_rate = 0.1
capacity = 100_000
cost = 1
slope = 30
z = "{z}"
"""


class Deposit:
    """Its own coordinates run along the grid from its corner, with z up. The user's are turned, and z may be down."""

    def __init__(self, folder, degrees=0, z="up", sub_blocks=False, position="centre", decimals=9):
        self.folder, self.turn, self.up = folder, np.radians(degrees), 1 if z == "up" else -1
        rng, cell = np.random.default_rng(1), np.argwhere(np.ones(COUNTS))
        is_cut = (rng.random(len(cell)) < 0.3) & sub_blocks
        parts = (cell[is_cut, None] + (np.argwhere(np.ones((2, 2, 2))) + 0.5) / 2).reshape(-1, 3)
        self.centre = np.vstack([cell[~is_cut] + 0.5, parts]) * SIDES
        self.size = np.repeat([1, 0.5], [(~is_cut).sum(), len(parts)])[:, None] * SIDES
        given = self.centre - (position == "corner") * self.size / 2 * [1, 1, self.up]
        table = pd.DataFrame(
            np.hstack([self.users(given).round(decimals), self.size]), columns=[*"xyz", "dx", "dy", "dz"]
        )
        table.assign(worth=rng.choice([0, 0, 9], len(table))).to_csv(folder / "blocks.csv", index=False)
        self.text = PLANT.format(z=z, position=position)

    def users(self, own):
        (x, y, z), sin, cos = np.transpose(own), np.sin(self.turn), np.cos(self.turn)
        return ORIGIN + np.column_stack([x * cos + y * sin, y * cos - x * sin, self.up * z])

    def plant(self, topography=None):
        (self.folder / "plant.toml").write_text(self.text + f'topography = "{topography}"\n' * bool(topography))
        return self.folder / "plant.toml"

    def write_points(self, own, name="topo.csv"):
        pd.DataFrame(self.users(own), columns=list("xyz")).to_csv(self.folder / name, index=False)
        return self.plant(name)


def on_a_slope(plan):
    return np.column_stack([plan, 8 + 0.07 * plan[:, 0] + 0.11 * plan[:, 1]])


AROUND = np.array([[-30.0, -30], [200, -30], [200, 120], [-30, 120]])
LAYOUTS = [
    {},
    {"degrees": 25},
    {"degrees": -40, "z": "down"},
    {"sub_blocks": True},
    {"degrees": 25, "z": "down", "sub_blocks": True, "position": "corner"},
]


def write_drawing(deposit, kind):
    drawing, corners = ezdxf.new(), deposit.users(on_a_slope(AROUND)).tolist()
    mesh = MeshBuilder()
    mesh.add_face(corners[:3])
    mesh.add_face([corners[0], *corners[2:]])
    if kind == "quadrilateral":
        drawing.modelspace().add_3dface(corners)
    else:
        getattr(mesh, f"render_{kind}")(drawing.modelspace())
    drawing.saveas(deposit.folder / "topo.DXF")
    return deposit.plant("topo.DXF")


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
@pytest.mark.parametrize("kind", ["points", "3dfaces", "quadrilateral", "mesh", "polyface"])
def test_a_block_keeps_the_share_of_its_height_that_is_under_the_surface_at_its_centre(tmp_path, layout, kind):
    deposit = Deposit(tmp_path, **layout)
    scattered = np.vstack([AROUND, np.random.default_rng(0).uniform(-20, 110, (50, 2))])
    plant = deposit.write_points(on_a_slope(scattered)) if kind == "points" else write_drawing(deposit, kind)
    share = ((on_a_slope(deposit.centre[:, :2])[:, 2] - deposit.centre[:, 2]) / deposit.size[:, 2] + 0.5).clip(0, 1)
    assert read_mine(plant).mass == pytest.approx(2 * deposit.size.prod(axis=1) * share, abs=0.5)


@pytest.mark.parametrize("layout", [*LAYOUTS, {"degrees": 25, "decimals": 1}], ids=str)
@pytest.mark.parametrize("ending", ["csv", "dxf"])
def test_a_surface_that_was_written_leaves_exactly_the_blocks_that_were_not_yet_dug(tmp_path, run, layout, ending):
    deposit = Deposit(tmp_path, **layout)
    run("schedule", deposit.plant(), "--steps", 0, "--out", tmp_path / "s.csv", "--surfaces", tmp_path / "ground")
    written = pd.read_csv(tmp_path / "s.csv")
    assert {-1, 0, 1} <= set(written.period)
    for name, through in (("start", -1), ("period-0", 0), ("period-1", 1)):
        is_left = (written.period < 0) | (written.period > through)
        assert read_mine(deposit.plant(f"ground/{name}.{ending}")).mass.tolist() == (written.tonnes * is_left).tolist()


def test_the_surfaces_of_a_mine_with_a_topography_can_be_its_next_topography(tmp_path, run):
    deposit = Deposit(tmp_path, degrees=25)
    plant = deposit.write_points(on_a_slope(AROUND) - [0, 0, 12])  # it leaves some columns with no rock
    run("schedule", plant, "--steps", 0, "--out", tmp_path / "s.csv", "--surfaces", tmp_path / "ground")
    written = pd.read_csv(tmp_path / "s.csv")
    assert (written.period == 0).any()
    for ending in ("csv", "dxf"):
        left = read_mine(deposit.plant(f"ground/period-0.{ending}")).mass
        assert left == pytest.approx(written.tonnes * (written.period != 0), abs=0.01)


def test_each_periods_drawing_has_its_own_layer_also_where_nothing_changed(case, run):
    edit(plant := case("topo-surface"), "periods = 1", "periods = 3\nfirst_period = 2031")
    run("schedule", plant, "--steps", 0, "--surfaces", "ground")
    for path in Path("ground").glob("*.dxf"):
        assert {face.dxf.layer for face in ezdxf.readfile(path).modelspace()} == {path.stem}


def test_a_section_takes_a_profile(case):
    plant, table = case("topo-surface"), pd.read_csv("blocks.csv")
    table[table.y == 25].drop(columns="y").to_csv("blocks.csv", index=False)
    Path("topo.csv").write_text("x,z\n0,110\n50,120\n")
    assert read_mine(plant).mass[table.z[table.y == 25] == 115] == pytest.approx([250, 750, 1250, 1750, 2250])


@pytest.mark.parametrize(
    "text",
    [
        "0 0 112\n50 0 112\n0 50 112\n50 50 112\n",
        "id;Easting;Northing;RL\n1;-9;-9;112,0\n2;200;0;112\n3;0;200;112\n4;25;25;\n",
    ],
)
def test_points_may_have_no_header_or_other_names_and_gaps(case, text):
    plant = case("topo-surface")
    Path("topo.csv").write_text(text)
    assert read_mine(plant).mass.sum() == pytest.approx(25 * 3000)


def square(z, side=50):
    return f"0,0,{z}\n{side},0,{z}\n0,50,{z}\n{side},50,{z}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n" + square(112, side=20), "does not cover 26 blocks, such as blocks.csv, block '4'"),
        ("x,y,z\n" + square(12), "below every block"),
        ("x,y,z\n" + square(112) + "25,25,-9999", "line 6, column 'z': -9999 is no coordinate"),
        ("x,y,z\n" + square(112) + ",25,112", "line 6, column 'x': the coordinate is empty"),
        ("x,y,z\n", "has none"),
        ("a,b,c\n" + square(112), "needs the columns 'x', 'y', 'z'"),
    ],
)
def test_a_surface_that_cannot_be_the_ground_is_refused(case, text, message):
    plant = case("topo-surface")
    Path("topo.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_mine(plant)


def test_a_surface_above_every_block_gets_a_warning(case, run):
    plant = case("topo-surface")
    Path("topo.csv").write_text("x,y,z\n" + square(500))
    assert "above every block" in run("schedule", plant, "--steps", 0).stderr


@pytest.mark.parametrize(
    ("heights", "message"), [([], "this drawing has none"), ([112, 118], "one above another"), (None, "as a DXF")]
)
def test_a_drawing_that_is_not_one_surface_is_refused(case, heights, message):
    edit(plant := case("topo-surface"), "topo.csv", "topo.dxf")
    drawing = ezdxf.new()
    drawing.modelspace().add_lwpolyline([(0, 0), (50, 50)])
    for z in heights or ():
        drawing.modelspace().add_3dface([(0, 0, z), (50, 0, z), (50, 50, z), (0, 50, z)])
    drawing.saveas("topo.dxf")
    if heights is None:
        Path("topo.dxf").write_bytes(Path("topo.dxf").read_bytes()[:2001])
    with pytest.raises(InputError, match=message):
        read_mine(plant)
