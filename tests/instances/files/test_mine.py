import shutil
from pathlib import Path

import pytest

import millfeed

EXAMPLE = Path(millfeed.__file__).with_name("examples") / "mine"


@pytest.mark.parametrize("cell", ["", "nan", "inf", "#REF!", "30 m"])
def test_a_bad_coordinate_is_named_by_its_line_and_column(tmp_path, cell):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    table = tmp_path / "blocks.csv"
    table.write_text(table.read_text().replace("\n2,30,", f"\n2,{cell},"))
    with pytest.raises(millfeed.InputError, match=r"blocks\.csv, line 3, column 'x': mine\.slope needs a coordinate"):
        millfeed.read_mine(tmp_path / "plant.toml")
