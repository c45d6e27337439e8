"""The wheel, built and installed, in a folder full of the names that the repository uses."""

import json
import os
import site
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from tests.conftest import ROOT, python

METHOD = "import millfeed\ndef mine(instance):\n    return millfeed.solve(instance, 'highs')\n"


@pytest.mark.slow
def test_an_install_occupies_one_name_and_works_beside_a_users_files(tmp_path):
    python("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)  # through the source archive
    (wheel,) = tmp_path.glob("*.whl")
    tops = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {name for name in tops if not name.endswith(".dist-info")} == {"millfeed"}
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", tmp_path / "site", wheel)

    work = tmp_path / "work"
    (work / "benchmarks").mkdir(parents=True)
    for name in ("instances", "matheuristic", "toolkit"):
        (work / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")
    for name in ("exact.py", "benchmarks/mine.py"):
        (work / name).write_text(METHOD)
    methods = ["certified", "greedy", "exact:mine", "benchmarks.mine:mine"]
    (work / "sweep.toml").write_text(f"methods = {methods}\n[[grid]]\nblocks = [30]")
    paths = os.pathsep.join([str(tmp_path / "site"), *site.getsitepackages()])

    def installed(*arguments, compiles=False):  # -S leaves out the checkout's editable install
        command = [sys.executable, "-S", "-m", "millfeed", *arguments]
        environment = os.environ | {"PYTHONPATH": paths, "NUMBA_DISABLE_JIT": "0" if compiles else "1"}
        done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert json.loads(installed("solve", "--json", "--method", "greedy", compiles=True))["value"] > 0
    for options in ([], ["--method", "exact:mine"]):
        assert json.loads(installed("solve", "--json", *options))["status"] == "optimal"
    assert "60 instances" in installed("bench", "library", "--export", "library")
    installed("bench", "sweep.toml")
    assert pd.read_csv(work / "reports" / "results.csv").status.tolist() == ["optimal", "feasible", *["optimal"] * 2]
