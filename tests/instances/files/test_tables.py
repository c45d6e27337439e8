"""Block tables as people save them."""

import gzip
import io
import re

import openpyxl
import pandas as pd
import pytest

from millfeed import InputError, read_instance
from tests.conftest import BLOCKS, edit
from toolkit.tables import delimited

SEMICOLONS = BLOCKS.replace(",", ";").replace(".", ",")
HEADER, BODY = BLOCKS.split("\n", 1)
SAVED = {
    "bom": BLOCKS.encode("utf-8-sig"),
    "utf-16": BLOCKS.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": BLOCKS.encode("utf-16-be"),
    "code page": ("Modèle\n" + BLOCKS).encode("cp1252"),
    "gzip": gzip.compress(BLOCKS.encode()),
    "windows line ends": BLOCKS.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": BLOCKS.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "points for thousands": SEMICOLONS.replace("1500", "1.500").replace("26000,5", "26.000,5"),
    "commas for thousands": BLOCKS.replace("1500", '"1,500"').replace("26000.5", '"26,000.5"'),
    "spaces for thousands": SEMICOLONS.replace("60000", "60\u00a0000"),
    "accounting": BLOCKS.replace("-1800.5", '"($1,800.50)"'),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', BLOCKS),
    "quoted after a space": BLOCKS.replace(",oxide", ', "oxide"'),
    "empty rows": BLOCKS.replace("\n003", "\n\n,,,,\n003") + ",,,,\n\n",
    "titles": "sep=,\nNorth pit, 2025 model,,,\n\n" + BLOCKS,
    "units": f"{HEADER}\n,,t,$,$\n{BODY}",
    "vulcan's rows": f"{HEADER}\nVariable types:,name,double,float,float\nVariable defaults:,air,0,-99,-99\n{BODY}",
    "case and spaces": " ID , Rock ,MASS, Value A ,value_b\n" + BODY.replace("oxide", " OXIDE ", 1),
    "trailing delimiters": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "aligned columns": BLOCKS.replace(",", "   "),
    "comment": BLOCKS + "# the end\n",
}


def assert_as_clean(instance):
    assert list(instance.block_names) == ["001", "002", "003", "004"]
    assert [instance.rock_names[rock] for rock in instance.rock] == ["oxide", "fresh", "oxide", "waste"]
    assert instance.mass.tolist() == [1500, 1300, 900.25, 700]
    assert instance.value.tolist() == [[60000, 0], [39000, 26000.5], [-1800.5, 0], [0, 0]]


def read(plant, content, name="blocks.csv", keys=""):
    edit(plant, "[blocks]", f"[blocks]\n{keys}")
    plant.with_name(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_instance(plant, plant.with_name(name))


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(plant, way):
    assert_as_clean(read(plant, SAVED[way]))


def test_a_clean_file_never_takes_the_slow_reader_even_in_pieces(plant, monkeypatch):
    monkeypatch.setattr(delimited, "PIECE", 30)
    monkeypatch.delattr(delimited.Delimited, "_read_irregular")
    assert_as_clean(read(plant, BLOCKS))
    assert_as_clean(read(plant, SEMICOLONS))


def test_a_long_read_shows_progress_on_a_terminal_only(plant, monkeypatch, capsys):
    monkeypatch.setattr(delimited, "PIECE", 30)
    read_instance(plant)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    read_instance(plant)
    assert "Reading blocks.csv" in capsys.readouterr().err


@pytest.mark.parametrize("separator", [" ", "\t", ":", " : ", " \t"])
def test_minelib_blocks_may_have_comments_and_any_separator(plant, separator):
    text = "% made up\n" + BODY.replace("\n003", "\n%009,oxide,1,1,1\n003").replace(",", separator)
    assert_as_clean(read(plant, text, "pit.blocks", f"columns = {HEADER.split(',')}"))


def test_an_id_that_starts_with_a_hash_is_no_comment(plant):
    instance = read(plant, "# made up\n" + BODY.replace("00", "#", 1), keys=f"columns = {HEADER.split(',')}")
    assert list(instance.block_names) == ["#1", "002", "003", "004"]


def test_a_folder_is_no_table(plant):
    with pytest.raises(InputError, match="regular file"):
        read_instance(plant, plant.parent)


def frame():
    return pd.read_csv(io.StringIO(BLOCKS), dtype={"id": str})


def test_data_frames_and_parquet_read_as_the_csv(plant):
    frame().astype({"rock": "category"}).to_parquet(plant.with_name("blocks.parquet"))
    for blocks in (frame(), frame().set_index("id"), frame().reindex(range(6)), plant.with_name("blocks.parquet")):
        assert_as_clean(read_instance(plant, blocks))


def test_an_empty_cell_of_a_data_frame_is_named_by_its_index(plant):
    blocks = frame().set_index(pd.Index([10, 20, 30, 40]))
    blocks.loc[30, "mass"] = None
    with pytest.raises(InputError, match="index 30, column 'mass'"):
        read_instance(plant, blocks)


def test_a_workbook_may_have_notes_titles_units_and_numbers_as_text(plant):
    book, path = openpyxl.Workbook(), plant.with_name("blocks.xlsx")
    book.active.append(["Read me first"])
    sheet = book.create_sheet("model")
    for row in ([], ["North pit"], HEADER.split(","), [None, None, "t", "$", "$"], *frame().to_numpy().tolist()):
        sheet.append(row)
    sheet["C5"] = "1500,00"
    book.save(path)
    assert_as_clean(read_instance(plant, path))

    book.copy_worksheet(sheet)["C6"] = "heavy"
    book.save(path)
    with pytest.raises(InputError, match=r"set blocks\.sheet"):
        read_instance(plant, path)
    edit(plant, "[blocks]", '[blocks]\nsheet = "model Copy"')
    with pytest.raises(InputError, match="row 6, column 'mass': 'heavy'"):
        read_instance(plant, path)


@pytest.mark.parametrize(("key", "cell"), [("50", "50.0"), ("50.0", "50"), ("NA", "NA"), ("0", "0"), ("nan", "NaN")])
def test_rock_names_are_text(plant, key, cell):
    edit(plant, "oxide", key)
    assert read(plant, BLOCKS.replace("oxide", cell)).rock.tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize(("rock", "page"), [("óxido", "cp1252"), ("руда", "cp1251"), ("złoże", "cp1250")])
def test_a_usual_code_page_is_found(plant, rock, page):
    plant.write_text(plant.read_text().replace("oxide", f'"{rock}"'), encoding="utf-8")
    plant.with_name("blocks.csv").write_bytes(BLOCKS.replace("oxide", rock).encode(page))
    assert read_instance(plant).rock.tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize(("mark", "mass"), [(".", 1.5), (",", 1500)])
def test_a_number_that_reads_both_ways_is_refused_until_a_key_settles_it(plant, mark, mass):
    text = "id;rock;mass;value_A;value_B\n1;oxide;1.500;7;7\n2;fresh;900;7;7\n"
    with pytest.raises(InputError, match=r"line 2, column 'mass'.*blocks\.decimal"):
        read(plant, text)
    assert read(plant, text, keys=f'decimal = "{mark}"').mass[0] == mass


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1300", "13OO", "line 3, column 'mass': '13OO' is not a number"),
        ("\n002,fresh,1300", "\n\n\n002,fresh,", "line 5, column 'mass': the cell is empty"),
        ("1300", "NaN", "line 3, column 'mass'"),
        ("39000", "inf", "line 3, column 'value_A': inf is not a finite"),
        ("1300", "-1300", "line 3, column 'mass': the mass -1300 is negative"),
        ("1500,60000,0", "x,y,z", "line 2, column 'mass'"),
        ("1300", '"13,5"', "line [34], column 'mass'.*decimal"),
        ("004", "002", "line 5, column 'id': the id '002' is already on line 3"),
        ("004", "", "line 5, column 'id': the id is empty"),
        ("waste", "", "line 5, column 'rock': the rock is empty"),
        ("1300,", "1,300,", "line 3: 6 cells, but the header has 5"),
        ("002,fresh,1300,", "002,fresh,", "line 3: 4 cells"),
        ("26000.5", '"26000.5', "line 3: a quote"),
        ("value_B", "valeu_B", "no column 'value_B'.*did you mean 'valeu_B'"),
        ("value_B", "mass", "columns 3 and 5 are both called 'mass'"),
        ("oxide", "oxyde", r"did you mean 'oxyde'.*blocks\.absent_rocks"),
        (HEADER + "\n", "", r"no header.*blocks\.columns"),
        (BLOCKS, "", "empty"),
    ],
)
def test_a_bad_table_is_named_by_file_line_and_column(plant, old, new, message):
    with pytest.raises(InputError, match=message) as raised:
        read(plant, BLOCKS.replace(old, new))
    assert "blocks.csv" in str(raised.value)


def test_a_stray_quote_in_an_unused_column_cannot_swallow_rows(plant):
    text = BLOCKS.replace("\n", ",note\n").replace("0,note", '0,"note', 1)
    with pytest.raises(InputError, match="line 2: a quote"):
        read(plant, text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(BLOCKS.encode())[:-20], "gzip"),
        (b"PK\x03\x04 not a workbook", "workbook"),
        (b"PAR1 not parquet", "Parquet"),
        (HEADER + "\n" + "".join(f"{n},r{n},1,1,1\n" for n in range(1500)), "limit of 1,000"),
    ],
    ids=["gzip", "workbook", "parquet", "too many rocks"],
)
def test_a_damaged_or_outsize_file_is_bad_input(plant, content, message):
    with pytest.raises(InputError, match=message):
        read(plant, content)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (SAVED["units"], "line 2.*units"),
        (SAVED["code page"], "not UTF-8, so it was read as Windows-125"),
    ],
    ids=["units", "code page"],
)
def test_what_is_skipped_or_assumed_is_said(plant, caplog, text, warning):
    read(plant, text)
    assert re.search(warning, caplog.text)


def test_one_misspelt_rock_is_a_doubt(plant):
    with pytest.raises(InputError, match=r"line 6.*'oxide'"):
        read(plant, BLOCKS + "005,oxdie,1,1,1\n")


def test_a_name_that_the_wrong_code_page_garbles_stops_the_run_until_the_key_is_set(plant):
    plant.write_text(plant.read_text().replace("oxide", '"氧化矿"'), encoding="utf-8")
    plant.with_name("blocks.csv").write_bytes(BLOCKS.replace("oxide", "氧化矿").encode("gbk"))
    with pytest.raises(InputError, match="氧化矿"):
        read_instance(plant)
    assert read_instance(plant, set={"blocks.encoding": "gbk"}).rock.tolist() == [0, 1, 0, 2]


def test_a_stray_byte_in_a_stated_encoding_is_named_by_its_line(plant):
    with pytest.raises(InputError, match="line 6: this is not utf-8"):
        read(plant, BLOCKS.encode() + b"005,\xe9,1,1,1\n", keys='encoding = "utf-8"')
