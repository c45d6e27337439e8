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


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
@pytest.mark.parametrize("kind", ["points", "3dfaces", "quadrilateral", "mesh", "polyface"])
def test_a_block_keeps_the_share_of_its_height_that_is_under_the_surface_at_its_centre(tmp_path, layout, kind):
    deposit = Deposit(tmp_path, **layout)
    scattered = np.vstack([AROUND, np.random.default_rng(0).uniform(-20, 110, (50, 2))])
    plant = deposit.write_points(on_a_slope(scattered)) if kind == "points" else write_drawing(deposit, kind)
    share = ((on_a_slope(deposit.centre[:, :2])[:, 2] - deposit.centre[:, 2]) / deposit.size[:, 2] + 0.5).clip(0, 1)
    assert read_mine(plant).mass == pytest.approx(2 * deposit.size.prod(axis=1) * share, abs=0.5)


@pytest.mark.slow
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


@pytest.mark.parametrize(("height", "status"), [(500, 2), (125, 0)])
def test_a_surface_above_every_block_is_a_doubt_unless_the_model_ends_just_under_it(case, run, height, status):
    plant = case("topo-surface")
    Path("topo.csv").write_text("x,y,z\n" + square(height))
    assert "above every block" in run("schedule", plant, "--steps", 0, status=status).stderr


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


def heights(name):
    """Of the ground over the 5 x 5 columns of `topo-surface`, whose rock ends at 120."""
    mine = read_mine("plant.toml", set={"mine.topography": name})
    return 100 + mine.mass.reshape(2, 5, 5).sum(axis=0) / 250


def test_a_concave_face_covers_only_its_own_ground_and_keeps_its_corners_heights(case):
    case("topo-surface")
    drawing, mesh = ezdxf.new(), MeshBuilder()
    mesh.add_face([(x, y, 112) for x, y in [(50, 0), (50, 20), (20, 20), (20, 50), (0, 50), (0, 0)]])
    mesh.add_face([(20, 20, 116), (50, 20, 116), (50, 50, 116), (20, 50, 116)])
    mesh.render_mesh(drawing.modelspace())
    drawing.saveas("topo.dxf")
    assert heights("topo.dxf") == pytest.approx(np.pad(np.full((3, 3), 116), (2, 0), constant_values=112))
    drawing = ezdxf.new()
    drawing.modelspace().add_3dface([(5, 5, 110), (45, 5, 114), (45, 45, 110), (5, 45, 114)])
    drawing.saveas("topo.dxf")
    assert heights("topo.dxf")[::4, ::4] == pytest.approx(np.array([[110, 114], [114, 110]]))


def test_every_copy_of_a_multiple_insert_is_read_also_after_a_byte_order_mark(case):
    case("topo-surface")
    drawing = ezdxf.new()
    drawing.blocks.new("tile").add_3dface([(0, 0, 112), (10, 0, 112), (10, 10, 112), (0, 10, 112)])
    drawing.modelspace().add_blockref("tile", (0, 0)).grid(size=(5, 5), spacing=(10, 10))
    drawing.saveas("topo.dxf")
    Path("marked.dxf").write_bytes(b"\xef\xbb\xbf" + Path("topo.dxf").read_bytes())
    assert heights("topo.dxf") == pytest.approx(112) and heights("marked.dxf") == pytest.approx(112)


def test_a_closed_polygon_mesh_has_its_last_faces_too(case):
    case("topo-surface")
    drawing = ezdxf.new()
    mesh = drawing.modelspace().add_polymesh((4, 2))
    for side, corner in enumerate([(0, 0), (50, 0), (50, 50), (0, 50)]):
        mesh.set_mesh_vertex((side, 0), (*corner, 110))
        mesh.set_mesh_vertex((side, 1), (25, 25, 120))
    mesh.close(m_close=True)
    drawing.saveas("topo.dxf")
    rings = np.abs(np.mgrid[-2:3, -2:3]).max(axis=0)
    assert heights("topo.dxf") == pytest.approx(120 - 4 * rings)


def test_no_triangle_reaches_across_a_long_contour_and_a_line_with_no_height_is_a_doubt(case):
    case("topo-surface")
    drawing = ezdxf.new()
    for x, z, ends in ((5, 110, [0, 25, 50]), (25, 118, [-500, 500]), (45, 110, [0, 25, 50])):
        drawing.modelspace().add_lwpolyline([(x, y) for y in ends], dxfattribs={"elevation": z})
    drawing.saveas("topo.dxf")
    assert heights("topo.dxf")[2] == pytest.approx([110, 114, 118, 114, 110])
    drawing.modelspace().add_line((0, 0), (50, 50))
    drawing.saveas("topo.dxf")
    with pytest.raises(InputError, match="the height 0 is far from the blocks"):
        heights("topo.dxf")


def test_an_esri_grids_first_row_is_the_northernmost_and_its_gaps_are_filled(case):
    case("topo-surface")
    rows = [" ".join(["-32768" if (row, at) == (2, 2) else str(118 - 2 * row) for at in range(5)]) for row in range(5)]
    header = "NCOLS 5\nNROWS 5\nXLLCENTER 5\nYLLCENTER 5\nCELLSIZE 10\nNODATA_VALUE -32768\n"
    Path("topo.asc").write_text(header + "\n".join(rows))
    assert pytest.approx(np.tile([110, 112, 114, 116, 118], (5, 1))) == heights("topo.asc").T
    Path("topo.asc").write_text(header + "\n".join(rows[:4]))
    with pytest.raises(InputError, match="an ESRI grid: it states 5 rows of 5 heights, but has 20"):
        heights("topo.asc")


@pytest.mark.parametrize(("name", "form"), [("ground.laz", "LAS point cloud"), ("dem.TIF", "raster")])
def test_a_form_that_is_not_read_is_named(case, name, form):
    case("topo-surface")
    with pytest.raises(InputError, match=form):
        heights(name)
