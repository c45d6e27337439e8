"""Layouts that were once misread. inputs/ has a made-up case of each, with its right answer here."""

import gzip
import io
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from instances.files.keys.plant import read_plant
from instances.files.model.blocks import read_model
from instances.files.model.scenarios import read_scenarios, scenario_paths
from millfeed import InputError, generate, read_instance
from tests.conftest import BLOCKS, edit


def worth(result):
    return result.get("value", result.get("expected_npv"))


@pytest.mark.parametrize(
    ("name", "command", "value"),
    [
        ("reordered-scenario", "evaluate plant.toml sim1.csv", 787_745),
        ("parquet-decimal", "solve plant.toml", 13.734),
        ("no-rock-column", "solve plant.toml", 1_021_800),
        ("one-column-scenario", "evaluate plant.toml sim1.csv", 632_815),
        ("gslib", "solve plant.toml", 988_860),
        ("gslib-realisations", "evaluate plant.toml sim.out", 607_189),
        ("micromine", "solve plant.toml", 988_860),
    ],
)
def test_a_layout_that_needs_no_key_gives_its_right_value(case, run, name, command, value):
    case(name)
    assert worth(run(*command.split(), "--json")) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "command", "key", "old", "new", "value"),
    [
        ("row-per-mode", "solve", "blocks.mode = 'circuit'", "mass = 2500", 'mass = 2500\nmode = "circuit"', 873_062),
        (
            "stacked-realisations",
            "evaluate",
            "scenarios.by = 'simnum'",
            "[blocks]",
            'scenarios.by = "simnum"\n[blocks]',
            607_189,
        ),
        (
            "realisation-columns",
            "evaluate sims.csv",
            "scenarios.columns.au = 'au_sim*'",
            "[blocks]",
            'scenarios.columns.au = "au_sim*"\n[blocks]',
            607_189,
        ),
        ("missing-1e21", "solve", "blocks.missing", "[blocks]", "[blocks]\nmissing = [1e21]", 986_970),
        ("value-per-tonne", "solve", "value_per_tonne", "value =", "value_per_tonne =", 988_860),
        ("partial-blocks", "solve", "blocks.fraction", ', "ore_frac"]', ']\nfraction = "ore_frac"', 526_566),
        ("sub-cells", "solve", "blocks.id", 'id = "IJK"', "", 690_848),
    ],
)
def test_a_layout_is_refused_with_the_key_that_reads_it_and_then_gives_its_right_value(
    case, run, name, command, key, old, new, value
):
    verb, *files = command.split()
    plant = case(name)
    assert key in run(verb, plant, *files, status=2).stderr
    edit(plant, old, new)
    assert worth(run(verb, plant, *files, "--json")) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "command", "message"),
    [
        ("uncalculated-formulas", "solve plant.toml", "row 4, column 'value': the formula has no stored result"),
        ("plan-error-cell", "check plant.toml plan.xlsx", "row 2, column 'tonnes_mill': '#REF!'"),
        ("whittle", "init pit.mod --out new.toml", "Whittle .* export"),
        ("whittle", "solve plant.toml", "Whittle .* export"),
        ("omf", "solve plant.toml", "OMF.* export"),
    ],
)
def test_what_cannot_be_read_is_named(case, run, name, command, message):
    case(name)
    assert re.search(message, run(*command.split(), status=2).stderr)


def test_ids_that_parquet_holds_as_an_index_are_kept(case, run):
    run("solve", case("parquet-index"), "--out", "plan.csv")
    assert pd.read_csv("plan.csv").id.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "file", "lines", "tonnes"),
    [
        ("value-per-tonne", "blocks.csv", ['value_per_tonne = "profit_per_t"  # EDIT'], 20_400),
        ("partial-blocks", "blocks.csv", ['fraction = "ore_frac"  # EDIT'], 13_335),
        ("micromine", "blocks.csv", ['size = ["_EAST", "_NORTH", "_RL"]'], 20_400),
        ("sub-cells", "blocks.csv", ['[blocks]\nfile = "blocks.csv"\ndensity'], 13_100),
        ("init-rock-tonnes", "blocks.csv", ['mass = "rock_tonnes"  # EDIT', 'rock = ""  # EDIT'], 20_400),
        ("no-rock-column", "blocks.csv", ['rock = ""'], 20_400),
        ("missing-1e21", "blocks.csv", ["missing = [1e+21]  # EDIT"], 20_400),
        ("gslib", "model.out", ['rock = "Rock Code"'], 20_400),
        ("row-per-mode", "blocks.xlsx", ['mode = "circuit"  # EDIT', "[modes.fine]"], 21_600),
        ("stacked-realisations", "stacked.csv", ['by = "simnum"  # EDIT'], 20_400),
        ("realisation-columns", "sims.csv", ['au_sim = "au_sim[0-9]*"  # EDIT'], 21_600),
    ],
)
def test_init_guesses_from_the_values_marks_its_guesses_and_its_file_solves(case, run, name, file, lines, tonnes):
    case(name)
    run("init", file, "--out", "new.toml")
    text = Path("new.toml").read_text()
    assert "confirmed" not in text
    first = ["--set", "confirmed=['first-realisation']"] * ("[scenarios" in text)
    result = run("solve", "new.toml", *first, "--json")
    assert [line for line in lines if line not in text] == []
    assert 'id = "IJK"' not in text
    assert sum(rock["tonnes"] for rock in result["rocks"]) == pytest.approx(tonnes)
    assert "invented figures" in result["notes"][0]
    Path("new.toml").write_text(text.replace("EDIT", ""))
    assert "invented" not in run("solve", "new.toml", *first).output


def test_init_writes_nothing_that_solve_would_refuse(tmp_path, run):
    (tmp_path / "blocks.csv").write_text("x,y,z,mass,au\n" + "1,1,1,5,1\n2,1,1,5,2\n" * 2)
    assert "scenarios.by" in run("init", tmp_path / "blocks.csv", "--out", tmp_path / "plant.toml", status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["blocks.csv"]


HEAD = 'hours = 9\n[metals.m]\ngrade = "au"\nprice = 50\n'
HEAD += "[modes.a]\nrate = 9\nrecovery.m = 1\ncost = 0\nblend = { 1 = 0.5, 2 = 0.5 }\n"
SHAPE = (3, 2, 2)


def gslib(frame, grid=""):
    rows = frame.to_csv(sep=" ", index=False, header=False)
    return "title\n" + "\n".join([f"{frame.shape[1]} {grid}", *frame.columns, rows])


def write_layout(layout, folder, base, grades, rng):
    """The keys that read it. Scenario rows are shuffled wherever something tells the blocks apart."""

    def save(frame, name, keys=()):
        frame = frame.iloc[rng.permutation(len(frame))] if keys else frame
        writers = {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}
        writers[name.rpartition(".")[2]](folder / name, index=False)

    kind, keys = rng.choice(["csv", "xlsx", "parquet"]), [["id"], list("xyz"), ["id", *"xyz"]][rng.integers(3)]
    stacked = pd.concat([base.assign(au=au, sim=number + 1) for number, au in enumerate(grades)])
    sides = base.drop(columns="au").assign(**{f"au_{9 + number}": au for number, au in enumerate(grades)})
    save(base, f"blocks.{kind}")
    blocks, files = f'[blocks]\nfile = "blocks.{kind}"\n', '[scenarios]\nfiles = ["sim*"]\n'
    if layout in ("a file each", "bare", "bare with no header"):
        for number, au in enumerate(grades):
            if layout == "bare with no header":
                np.savetxt(folder / f"sim{9 + number}.txt", au)
            else:
                own = keys if layout == "a file each" else []
                save(base.assign(au=au)[[*own, "au"]], f"sim{9 + number}.{kind}", own)
        return blocks + files
    if layout == "stacked":
        save(stacked[[*keys, "au", "sim"]], f"sims.{kind}", keys)
        return blocks + files + 'by = "sim"'
    if layout == "side by side":
        save(sides, f"sims.{kind}", keys)
        return blocks + files + 'columns.au = "au_*"'
    if layout in ("stacked block table", "block table side by side"):
        save(stacked if layout[0] == "s" else sides, f"blocks.{kind}")
        return blocks + ('[scenarios]\nby = "sim"' if layout[0] == "s" else '[scenarios.columns]\nau = "au_*"')
    if layout == "stacked by mode":
        save(stacked.assign(circuit="A"), f"blocks.{kind}")
        return blocks + 'mode = "circuit"\n[scenarios]\nby = "sim"'
    in_order, grid = stacked.sort_values(["sim", "z", "y", "x"]), "3 2 2" + " 5 5 5 10 10 10 3" * (layout != "gslib")
    if layout == "gslib block table":
        (folder / "model.out").write_text(gslib(in_order[["id", "rock", "mass", "au"]], grid))
        return '[blocks]\nfile = "model.out"'
    (folder / "sims.out").write_text(gslib(in_order[["au"]], grid))
    return blocks + files


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "layout",
    [
        "a file each",
        "bare",
        "bare with no header",
        "stacked",
        "side by side",
        "stacked block table",
        "block table side by side",
        "stacked by mode",
        "gslib",
        "gslib with an origin",
        "gslib block table",
    ],
)
def test_a_random_model_reads_back_the_same_from_every_layout(tmp_path, layout, seed):
    rng = np.random.default_rng([seed, *layout.encode()])
    base = pd.DataFrame(5 + 10.0 * rng.permutation(np.argwhere(np.ones(SHAPE))), columns=list("xyz"))
    grades = rng.lognormal(size=(3, 12)).round(4)
    base = base.assign(
        id=rng.permutation(12) + 100, rock=np.arange(12) % 2 + 1, mass=rng.integers(50, 99, 12), au=grades[0]
    )
    (tmp_path / "plant.toml").write_text(HEAD + write_layout(layout, tmp_path, base, grades, rng))
    plant = read_plant(tmp_path / "plant.toml")
    scenarios = [one.instance for one in read_scenarios(read_model(plant, whole=True), scenario_paths(plant, []))]
    assert len(scenarios) == 3
    for instance, au in zip(scenarios, grades, strict=True):
        order = [list(instance.block_names).index(str(name)) for name in base.id]
        assert (instance.mass[order].tolist(), (instance.rock[order] + 1).tolist()) == (
            base.mass.tolist(),
            base.rock.tolist(),
        )
        assert instance.value[order, 0] == pytest.approx(50 * au * base.mass, rel=1e-12)


@pytest.fixture
def pit(run, tmp_path):
    run("generate", "--blocks", 50, "--scenarios", 1, "--periods", 2, "--out", tmp_path)
    return tmp_path / "plant.toml", tmp_path / "blocks.csv"


def test_ids_and_coordinates_that_disagree_are_refused_in_a_scenario_and_a_plan(pit, run):
    plant, other = pit[0], pit[1].with_name("other.csv")
    pd.read_csv(pit[1]).assign(id=np.arange(50, 0, -1)).to_csv(other, index=False)
    assert "line 2: ids and coordinates disagree" in run("evaluate", plant, other, status=2).stderr
    run("solve", plant, "--out", other, "--force")
    pd.read_csv(other).assign(id=np.arange(50, 0, -1)).to_csv(other, index=False)
    assert "ids and coordinates disagree" in run("check", plant, other, status=2).stderr


def test_a_plan_follows_its_blocks_when_a_table_with_no_ids_is_sorted(pit, run):
    table, plan = pd.read_csv(pit[1]).drop(columns="id"), pit[1].with_name("plan.csv")
    table.to_csv(pit[1], index=False)
    run("solve", pit[0], "--out", plan)
    table[::-1].to_csv(pit[1], index=False)
    assert run("check", pit[0], plan, "--json")["status"] == "optimal"


def test_parcels_that_share_a_centre_are_read_with_a_notice(pit, run):
    table = pd.read_csv(pit[1]).drop(columns="id")
    pd.concat([table.assign(rock="rock1"), table.assign(rock="rock2", mass=100)]).to_csv(pit[1], index=False)
    assert "100 rows share centres" in run("solve", pit[0]).stderr


def test_a_scenario_that_changes_nothing_is_refused(pit, run):
    pd.read_csv(pit[1])[["id", "rock"]].to_csv(other := pit[1].with_name("other.csv"), index=False)
    assert "changes nothing" in run("evaluate", pit[0], other, status=2).stderr


@pytest.mark.parametrize("first", [1, 2027])
def test_periods_from_one_or_by_year_get_a_flag_and_a_doubt_or_a_note_without_it(pit, run, first):
    before = run("evaluate", pit[0], "--json")["expected_npv"]
    table = pd.read_csv(pit[1])
    table.assign(period=table.period + first).to_csv(pit[1], index=False)
    assert "--first-period" in run("evaluate", pit[0], status=2 if first == 1 else 0).stderr
    assert run("evaluate", pit[0], "--first-period", first, "--json")["expected_npv"] == pytest.approx(before)
    assert "--discount-rate 0.08" in run("evaluate", pit[0], "--discount-rate", 8, status=2).stderr


def test_evaluate_reports_a_damaged_rock_name(pit, run):
    pit[1].write_text(pit[1].read_text().replace("rock1", "r###1", 5))
    assert re.search("No mode can take 5 of the 50 blocks.*r###1", run("evaluate", pit[0]).stdout)


def test_a_plan_rounded_to_two_decimals_passes_with_the_documented_tolerance(tmp_path, run):
    run("generate", "--family", "wide-mass", "--blocks", 500, "--out", tmp_path)
    files = tmp_path / "plant.toml", tmp_path / "plan.csv"
    run("solve", files[0], "--out", files[1])
    pd.read_csv(files[1]).round(2).to_csv(files[1], index=False)
    assert "--tolerance 1e-4" in run("check", *files, status=1).stdout
    assert run("check", *files, "--tolerance", 1e-4, "--json")["gap"] < 1e-6


def test_subset_takes_a_mask_and_refuses_floats():
    instance = generate(blocks=4)
    assert instance.subset(np.array([False, False, True, True])).mass.tolist() == instance.mass[2:].tolist()
    for bad in (np.array([0.0, 1.0]), [True, False]):
        with pytest.raises(InputError):
            instance.subset(bad)


@pytest.mark.parametrize("code", ["1e21", "1e30", "3.4028235e38"])
@pytest.mark.parametrize("cell", ["1300", "39000"])
def test_a_huge_code_is_refused_until_declared(plant, code, cell):
    edit(plant.with_name("blocks.csv"), cell, code)
    with pytest.raises(InputError, match=r"line 3.*blocks\.missing"):
        read_instance(plant)
    edit(plant, "[blocks]", f"[blocks]\nmissing = [{code}]")
    assert read_instance(plant).value[1, 0] == -1e30


def test_a_typed_number_is_never_parsed_as_text(plant):
    edit(plant, "[blocks]", '[blocks]\ndecimal = ","')
    frame = pd.read_csv(io.StringIO(BLOCKS))
    for cells in ([Decimal("1.234")] * 4, [np.float32(1.234), "2,5", 3, Decimal("1.234")], pd.Categorical([1.234] * 4)):
        assert read_instance(plant, frame.assign(mass=cells)).mass[[0, 3]] == pytest.approx([1.234] * 2)


def workbook(plant, **cells):
    book, path = openpyxl.Workbook(), plant.with_name("blocks.xlsx")
    for row in [BLOCKS.split()[0].split(","), *pd.read_csv(io.StringIO(BLOCKS)).to_numpy().tolist()]:
        book.active.append(row)
    for place, content in cells.items():
        book.active[place] = content
        book.active[place].number_format = "yyyy-mm-dd" if content == -1e30 else "General"
    book.save(path)
    return path


@pytest.mark.parametrize("place", ["B3", "D3"])
def test_an_error_cell_is_refused_even_where_empty_cells_are_missing_and_can_be_named(plant, place):
    edit(plant, "[blocks]", '[blocks]\nmissing = [""]')
    with pytest.raises(InputError, match=r"row 3.*#N/A"):
        read_instance(plant, path := workbook(plant, **{place: "#N/A"}))
    edit(plant, '[""]', '["#N/A"]')
    assert read_instance(plant, path).blocks == 4


def test_a_formula_needs_a_stored_result_only_where_it_is_used(plant):
    edit(plant, "[blocks]", '[blocks]\nmissing = [""]')
    assert read_instance(plant, workbook(plant, F1="note", F3="=1+1", G1="date", G2=-1e30)).blocks == 4
    with pytest.raises(InputError, match="row 3, column 'value_A': the formula"):
        read_instance(plant, workbook(plant, D3="=1+1"))
    with xlsxwriter.Workbook(plant.with_name("stored.xlsx")) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([BLOCKS.split()[0].split(","), [1, "oxide", 5, 0, 0], [2, "fresh", 5, 0, 0]]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("D2", "=C2*0", None, 0)
        sheet.write_formula("D3", "=C3*2", None, 10)
    assert read_instance(plant, plant.with_name("stored.xlsx")).value[:, 0].tolist() == [0, 10]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space")
@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("plant.toml", lambda: ("a." * 3000 + "a = 1").encode(), "line 1: a key has more than"),
        ("plant.toml", lambda: ("hours = 1\n[" + '"a".' * 20_000 + "a]").encode(), "line 2: a key has more than"),
        ("blocks.csv", lambda: gzip.compress(BLOCKS.encode() * 100_000) * 900, "more than the limit"),
        ("blocks.csv", lambda: gzip.compress(bytes(1 << 24)) * 600, "line longer than the limit"),
        (
            "blocks.csv",
            lambda: (BLOCKS + BLOCKS[29:] * 100 + "9" * 50_000_000).encode(),
            "line 406: it is 50,000,000 bytes",
        ),
    ],
)
def test_outsize_input_gets_its_cause_under_a_4_gb_cap(plant, file, content, message):
    plant.with_name(file).write_bytes(content())
    capped = "import resource as r; r.setrlimit(r.RLIMIT_AS, (4 << 30,) * 2); from millfeed.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", capped, "solve", plant], capture_output=True, text=True)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_a_workbook_with_a_stray_far_cell_is_refused(plant):
    with pytest.raises(InputError, match="delete the strays"):
        read_instance(plant, workbook(plant, XFD1048576=1))
