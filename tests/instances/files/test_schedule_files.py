"""Other tools' schedules, and the files that we write of our own."""

import datetime
import gzip
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from instances.files.results import proof
from millfeed import Mine, generate
from tests.conftest import edit
from toolkit.tables.write import write_table

VALUE = -25_000 + 75_000 / 1.1  # five blocks of waste in the first period, and the ore under them in the second


@pytest.mark.parametrize(
    ("file", "first"), [("labels", None), ("fy", 31), ("fy", 2031), ("dates", 2031), ("split", None), ("dumped", None)]
)
def test_a_schedule_in_another_tools_form_gives_its_value(case, run, file, first):
    result = run("check", case("schedule-forms"), f"{file}.csv", *["--first-period", first] * bool(first), "--json")
    assert result["value_with_best_destinations"] == pytest.approx(VALUE)
    assert (result["value"] == pytest.approx(VALUE)) == (file not in ("split", "dumped"))


@pytest.mark.parametrize(("file", "first"), [("fy", 31), ("dates", 2031)])
def test_periods_that_start_after_the_horizon_are_refused_with_the_flag_that_reads_them(case, run, file, first):
    assert f"--first-period {first}" in run("check", case("schedule-forms"), f"{file}.csv", status=2).stderr


def with_periods(one, two, idle=None):
    table = pd.read_csv("labels.csv")
    table["period"] = pd.Series([one if label == "Year 1" else two for label in table.period], dtype=object)
    if idle is not None:
        table.loc[len(table)] = 5, 5, 105, idle
    return table


@pytest.mark.parametrize(
    ("one", "two", "idle"),
    [
        ("FY31", "fy 32", "unmined"),
        ("FY2031", "FY2032", ""),
        ("31/12/2031", "31/12/2032", "-"),
        ("1-Jan-2031", "Jan 1, 2032", "Not mined"),
        ("2031-01-01 00:00:00", "2032-06-30T12:00", -1),
        (2031, 2032, "unmined"),
    ],
)
def test_years_are_read_in_many_spellings(case, run, one, two, idle):
    edit(plant := case("schedule-forms"), "first_period = 1", "first_period = 2031")
    with_periods(one, two, idle).to_csv("own.csv", index=False)
    assert run("check", plant, "own.csv", "--json")["value"] == pytest.approx(VALUE)


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_typed_dates_are_read_too(case, run, kind):
    plant = case("schedule-forms")
    table = with_periods(datetime.datetime(2031, 1, 1), datetime.datetime(2032, 1, 1))
    (table.to_excel if kind == "xlsx" else table.to_parquet)(f"own.{kind}", index=False)
    assert run("check", plant, f"own.{kind}", "--first-period", 2031, "--json")["value"] == pytest.approx(VALUE)


@pytest.mark.parametrize(
    ("one", "two", "message"),
    [
        ("Year -1", "Year 1", "'Year -1' is unlike the other periods"),
        ("Year 0", "Year 1", "--first-period 0"),
        ("Q4", "Year 2", "'Year 2' is unlike the other periods"),
        ("Q1 2031", "Q2 2031", "a period must be a number, a word and a number"),
        ("1/1/31", "1/1/32", "a date with its whole year"),
    ],
)
def test_a_period_that_could_mean_several_things_is_refused(case, run, one, two, message):
    plant = case("schedule-forms")
    with_periods(one, two).to_csv("own.csv", index=False)
    assert message in run("check", plant, "own.csv", status=2).stderr


def test_dates_within_one_year_get_a_warning(case, run):
    plant = case("schedule-forms")
    with_periods("2031-01-01", "2031-04-01").to_csv("own.csv", index=False)
    assert "several dates fall in one year" in run("check", plant, "own.csv", "--first-period", 2031).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [({"period": 3}, "another row has this block in another period"), ({"fraction": 0.01}, "blocks are dug whole")],
)
def test_the_rows_of_one_block_must_agree_and_add_up(case, run, change, message):
    plant, table = case("schedule-forms"), pd.read_csv("split.csv")
    table.loc[len(table) - 1, list(change)] = list(change.values())
    table.to_csv("own.csv", index=False)
    assert message in run("check", plant, "own.csv", status=2).stderr


@pytest.mark.parametrize("name", ["A", "<r><t>x</t></r><f>1+1</f><r></r>", "B_x0041_1", "=1+1"])
def test_our_own_workbook_checks_whatever_its_id_column_and_its_ids(case, run, name):
    plant = case("workbook-own-id")
    edit(Path("blocks.csv"), "A,", f"{name},")
    best = run("schedule", plant, "--steps", 0, "--out", "s.xlsx", "--json")["expected_npv"]
    assert run("check", plant, "s.xlsx", "--json")["value"] == best > 0
    assert run("evaluate", plant, "s.xlsx", "--json")["expected_npv"] == pytest.approx(best)
    assert b"<f>" not in zipfile.ZipFile("s.xlsx").read("xl/worksheets/sheet1.xml")


def test_an_infinite_number_goes_into_a_workbook_as_text(tmp_path):
    write_table(tmp_path / "t.xlsx", {"x": [1.0, np.inf, -np.inf]})
    assert [cell.value for (cell,) in openpyxl.load_workbook(tmp_path / "t.xlsx").active] == ["x", 1, "inf", "-inf"]


def test_a_solution_whose_name_ends_in_gz_is_gzipped_and_checks(case, run):
    run("schedule", plant := case("air-rows-sinking"), "--steps", 0, "--out", "s.sol.gz")
    assert len(gzip.decompress(Path("s.sol.gz").read_bytes()).splitlines()) == 6
    assert run("check", plant, "s.sol.gz", "--json")["value"] == pytest.approx(50_000)


def test_a_proofs_size_is_judged_as_it_is_once_loaded(case, run, monkeypatch):
    run("schedule", plant := case("schedule-forms"), "--steps", 0, "--out", "s.csv")
    monkeypatch.setattr(proof, "room_for", lambda size: size < 500_000)
    run("check", plant, "s.csv")
    np.savez("s.csv.proof.npz", **dict(np.load("s.csv.proof.npz")) | {"flow": np.zeros(100_000, bool)})
    assert "it holds more than the limit" in run("check", plant, "s.csv", status=2).stderr


def test_a_new_field_of_a_mine_counts_in_its_fingerprint_once_it_is_given():
    @dataclass(frozen=True, eq=False, repr=False, kw_only=True)
    class Later(Mine):
        haul: float = 0.0

    arguments = [generate(blocks=5)], ([], []), 2, 0.1
    plain, unused, given = Mine(*arguments), Later(*arguments), Later(*arguments, haul=2.0)
    assert proof.fingerprint(plain) == proof.fingerprint(unused) != proof.fingerprint(given)
