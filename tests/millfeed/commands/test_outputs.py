"""An output replaces only what millfeed wrote as the same kind of output, and a result is never lost."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from millfeed import batches, pits
from tests.conftest import ROOT, edit

PROMISES = ROOT / "tests" / "promises"
DESIGN = ("pits", "plant.toml", "--factors", "0.5,1", "--pushbacks", 2, "--steps", 20)
WRITERS = [
    "solve plant.toml --out o.csv",
    "solve plant.toml --out o.xlsx",
    "solve plant.toml --out o.parquet",
    "solve plant.toml --report o.html",
    "schedule plant.toml --steps 0 --out o.csv",
    "schedule plant.toml --steps 0 --out o.xlsx",
    "schedule plant.toml --steps 0 --out o.sol",
    "schedule plant.toml --steps 0 --report o.html",
    "evaluate plant.toml --schedule dumped.csv --out o.csv",
    "evaluate plant.toml --schedule dumped.csv --report o.html",
    "pits plant.toml --factors 1 --out o.csv",
    "pits plant.toml --factors 1 --report o.html",
    "compare plant.toml --vary mine.cost=1,2 --steps 0 --report o.html",
    "export plant.toml o.lp",
    "export plant.toml --plant-only o.mps",
]


@pytest.fixture(autouse=True)
def clean(inputs):
    inputs("clean")


def names(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("command", WRITERS)
def test_a_users_file_needs_force_and_our_own_does_not(run, command):
    out = Path(command.split()[-1])
    out.write_text("id,period\n1,0\n")
    assert "give --force" in run(*command.split(), status=2).stderr
    assert out.read_text() == "id,period\n1,0\n"
    run(*command.split(), "--force")
    run(*command.split())


def test_an_output_of_one_kind_does_not_replace_one_of_another(run):
    commands = [command.split() for command in WRITERS if command.endswith("o.csv")]
    for first in commands:
        run(*first, "--force")
        for second in (other for other in commands if other is not first):
            assert "give --force" in run(*second, status=2).stderr


@pytest.mark.parametrize(
    "command",
    [
        "solve topo.toml --out topo.csv",
        "solve plant.toml --out blocks.csv",
        "pits topo.toml --out link.csv",
        "schedule topo.toml --out topo.csv",
        "schedule plant.toml --keep dumped.csv --through 0 --out dumped.csv",
        "evaluate plant.toml --schedule dumped.csv --out dumped.csv",
    ],
)
def test_an_input_is_never_replaced(run, command):
    Path("link.csv").symlink_to("topo.csv")
    before = Path(command.split()[-1]).read_bytes()
    assert "an input of this command" in run(*command.split(), "--force", status=2).stderr
    assert Path(command.split()[-1]).read_bytes() == before


def test_a_schedule_of_ours_may_be_improved_in_place_but_not_once_the_user_has_added_a_column(run):
    run("schedule", "plant.toml", "--steps", 0, "--out", "s.csv")
    again = "schedule", "plant.toml", "--steps", 50, "--start", "s.csv", "--out", "s.csv"
    run(*again)
    pd.read_csv("s.csv").assign(remark="mine").to_csv("s.csv", index=False)
    assert "give --force" in run(*again, status=2).stderr


@pytest.mark.parametrize(
    ("command", "stored"),
    [
        *(("solve", f"format1/plan.{kind}") for kind in ("csv", "xlsx", "parquet")),
        *(("schedule", f"tree2/plan.{kind}") for kind in ("csv", "xlsx")),
        ("schedule", "air2/stock.csv"),
        ("schedule", "schedule1/porphyry/schedule.csv"),
        ("schedule", "life3/plan.csv"),
        ("pits", "life3/pushbacks.csv"),
    ],
)
def test_the_outputs_of_earlier_releases_are_known_as_ours(run, command, stored):
    for path in PROMISES.glob(f"{stored}*"):
        shutil.copy(path, ".")
    out = Path(Path(stored).name)
    before = out.read_bytes()
    run(command, "plant.toml", "--out", out, *(("--steps", 0) if command == "schedule" else ()))
    assert out.read_bytes() != before


def test_generate_replaces_its_own_folder_as_a_set_and_spares_a_users_table(run):
    generate = "generate", "--blocks", 50, "--periods", 2, "--out", "made"
    run(*generate, "--scenarios", 3)
    run(*generate, "--scenarios", 2)
    assert len(list(Path("made").glob("scenario-*.csv"))) == 2
    assert "--force" in run("generate", "--blocks", 50, "--out", ".", status=2).stderr
    assert "tonnes" in Path("blocks.csv").read_text()


@pytest.mark.parametrize("name", ["results.csv", "README.md", "index.html", "sweep.txt"])
def test_bench_spares_a_users_file_in_its_folder(run, name):
    Path("sweep.toml").write_text("methods = ['greedy']\n[[grid]]\nblocks = [10]")
    Path(name).write_text("mine\n")
    assert "give --force" in run("bench", "sweep.toml", "--out", ".", status=2).stderr
    assert Path(name).read_text() == "mine\n"


def test_pits_replaces_the_pushbacks_in_use_only_if_they_are_its_own_unedited_design(run):
    design = *DESIGN, "--out", "design.csv", "--set", "mine.pushback={file='design.csv'}"
    run(*design[:-2])
    run(*design)
    table = pd.read_csv("design.csv")
    table.assign(pushback=table.pushback.clip(upper=1) * 3).to_csv("design.csv", index=False)
    assert "nobody has edited" in run(*design, "--force", status=2).stderr
    assert "give --force" in run(*design[:-2], status=2).stderr


@pytest.fixture
def blocked_after_the_design(monkeypatch):
    """Make a folder of this name once the outputs are claimed, so that the write fails."""
    design = pits.design_pushbacks

    def block(name):
        monkeypatch.setattr(pits, "design_pushbacks", lambda *args, **keys: Path(name).mkdir() or design(*args, **keys))
        Path("spare").mkdir()
        monkeypatch.setattr(tempfile, "tempdir", "spare")

    return block


def test_a_design_is_written_before_its_page(run, blocked_after_the_design):
    blocked_after_the_design("page.html")
    done = run(*DESIGN, "--out", "design.csv", "--report", "page.html", status=2)
    assert "Expected NPV" in done.stdout and pd.read_csv("design.csv").pushback.any()


@pytest.mark.parametrize(("flag", "name"), [("--out", "design.csv"), ("--report", "page.html")])
def test_a_design_with_no_file_is_saved_elsewhere(run, blocked_after_the_design, flag, name):
    blocked_after_the_design(name)
    saved = run(*DESIGN, flag, name, status=2).stderr.partition("is saved as ")[2].strip()
    assert pd.read_csv(saved).pushback.any()


def test_a_failed_rescue_leaves_no_folder(run, blocked_after_the_design, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    blocked_after_the_design("design.csv")
    monkeypatch.setattr("instances.files.results.design.write_table", full_disk)
    before = names()
    assert "could not be saved elsewhere" in run(*DESIGN, "--out", "design.csv", status=2).stderr
    assert (names(), names("spare")) == (sorted([*before, "design.csv"]), [])


def test_ctrl_c_just_after_the_design_keeps_it(run, monkeypatch):
    schedule, presses = pits.schedule, [KeyboardInterrupt]

    def press_once(*args, **keys):
        if presses:
            raise presses.pop()
        return schedule(*args, **keys)

    monkeypatch.setattr(pits, "schedule", press_once)
    assert run(*DESIGN, "--out", "design.csv", "--json", status=130)["status"] == "interrupted"
    assert pd.read_csv("design.csv").pushback.any()


def test_a_worse_design_keeps_the_better_one_beside_it(run, monkeypatch):
    def interrupted_early(*args, **keys):
        found = design(*args, **keys)
        idle = pits.schedule(found.mine, method=lambda mine: [-1] * mine.blocks)
        return replace(found, schedule=replace(idle, status="interrupted"))

    run(*DESIGN, "--out", "design.csv")
    better, design = Path("design.csv").read_bytes(), pits.design_pushbacks
    monkeypatch.setattr(pits, "design_pushbacks", interrupted_early)
    assert "held a better design" in run(*DESIGN, "--out", "design.csv", status=130).stdout
    assert Path("design-earlier.csv").read_bytes() == better


def test_an_interrupted_comparison_leaves_no_case_of_an_earlier_run(run, monkeypatch):
    compare = "compare", "plant.toml", "--vary", "mine.cost=1,2,3", "--steps", 0, "--out", "cases"
    run(*compare)
    Path("cases/notes.txt").write_text("mine")
    edit(Path("plant.toml"), "price = 60", "price = 70")
    schedule = batches.schedule

    def only_the_first(mine, *args, **keys):
        if mine.cost.max() > 1000:
            raise KeyboardInterrupt
        return schedule(mine, *args, **keys)

    monkeypatch.setattr(batches, "schedule", only_the_first)
    run(*compare, status=130)
    assert names("cases") == ["1-mine-cost-1.csv", "1-mine-cost-1.csv.proof.npz", "cases.csv", "notes.txt"]
