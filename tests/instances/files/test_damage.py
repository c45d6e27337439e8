"""A damaged proof or workbook gives a message or its true result, and never a traceback."""

import io
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from millfeed.cli import cli
from tests.conftest import BLOCKS, ROOT

pytestmark = pytest.mark.slow


def with_bytes_changed(data, rng):
    changed = np.frombuffer(data, np.uint8).copy()
    changed[rng.integers(len(data), size=2)] = rng.integers(256, size=2)
    return changed.tobytes()[: len(data) if rng.random() < 0.9 else rng.integers(len(data))]


def damaged(data, rng):
    """In the archive itself, or in one member of a sound archive."""
    if rng.random() < 0.4:
        return with_bytes_changed(data, rng)
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, with_bytes_changed(old.read(name), rng) if name == chosen else old.read(name))
    return stream.getvalue()


def invoke(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def stored(tmp_path):
    folder = shutil.copytree(ROOT / "tests/promises/schedule1/shallow", tmp_path / "mine")
    return folder / "plant.toml", folder / "schedule.csv", folder / "schedule.csv.proof.npz"


def test_a_damaged_workbook_gives_no_traceback(plant):
    rng, book = np.random.default_rng(0), plant.with_name("blocks.xlsx")
    pd.read_csv(io.StringIO(BLOCKS)).to_excel(book, index=False)
    data, statuses = book.read_bytes(), set()
    for _ in range(200):
        book.write_bytes(damaged(data, rng))
        statuses.add(invoke("solve", plant, "--blocks", book).exit_code)
    assert statuses == {0, 2}


def test_a_damaged_proof_gives_no_traceback(stored):
    rng, data, statuses = np.random.default_rng(0), stored[2].read_bytes(), set()
    for _ in range(100):
        stored[2].write_bytes(damaged(data, rng))
        statuses.add(invoke("check", *stored[:2]).exit_code)
    assert {2} <= statuses <= {0, 1, 2}


@pytest.mark.parametrize("content", [np.array("text"), np.zeros((2, 3)), np.zeros(0), np.array(np.nan), np.array([1j])])
def test_a_proof_with_an_array_of_the_wrong_kind_gives_no_traceback(stored, content):
    arrays = dict(np.load(stored[2]))
    for name in arrays:
        np.savez(stored[2], **arrays | {name: content})
        result = invoke("check", *stored[:2])
        assert result.exit_code in (1, 2) or "Value: 120,000" in result.stdout
