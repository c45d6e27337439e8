import io
import sys
import time

import pandas as pd
import pytest
from PIL import Image

OWN_METHODS = """
import os, pathlib, time
import numpy as np
import millfeed

def half(instance):
    print("chatter")
    return millfeed.Plan.from_tonnes(instance, millfeed.solve(instance, "highs").tonnes * 0.5)

def slow(instance):
    time.sleep(0.15)
    return half(instance)

def hang(instance):
    time.sleep(600)

def crash(instance):
    os._exit(7)

def fail(instance):
    raise ValueError("=no luck\\n,at all")

def hog(instance):
    held = [np.ones(10**7) for _ in range(15)]
    time.sleep(1)

def cheat(instance):
    return millfeed.Plan.from_tonnes(instance, np.ones(instance.value.shape) * instance.mass[:, None])

def boast(instance):
    return millfeed.Plan.from_tonnes(instance, np.zeros(instance.value.shape), status="optimal")
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A researcher's working directory, with their methods in own.py."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "own.py").write_text(OWN_METHODS)
    yield tmp_path
    sys.modules.pop("own", None)


@pytest.fixture
def blank_plots(monkeypatch):
    """For a test that looks at no plot. Each is still built but not rendered, which is most of a report's time."""
    blank = io.BytesIO()
    Image.new("RGB", (1, 1)).save(blank, "png")
    monkeypatch.setattr("toolkit.pages.figures._saved", lambda *_: blank.getvalue())


def write_sweep(folder, methods, seeds=1, top="", grid="blocks = [40]"):
    text = f"methods = {methods}\nrepeats = 2\n{top}\n[[grid]]\nseeds = {list(range(seeds))}\n{grid}\n"
    (folder / "sweep.toml").write_text(text)


def wait_for_rows(results, count, process=None):
    deadline = time.monotonic() + 240
    while not (results.exists() and results.read_text().count("\n") > count):
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.02)


def both_pages(folder):
    return (folder / "README.md").read_text() + (folder / "details.md").read_text()


def rows_of(method, gaps, blocks=500, modes=2, rocks=2, first_seed=0, **more):
    cell = {"family": "general", "blocks": blocks, "modes": modes, "rocks": rocks, "scarcity": 0.5, "method": method}
    return [
        cell | {"instance": f"{blocks}x{modes}x{rocks}-{seed}", "seed": seed, "status": "feasible", "gap": gap} | more
        for seed, gap in enumerate(gaps, first_seed)
    ]


@pytest.fixture
def report_of(folder, run):
    def write(gaps, timed=(), flags=()):
        if gaps:
            pd.DataFrame(gaps).to_csv(folder / "gaps.csv.gz", index=False)
        (pd.DataFrame(timed) if timed else pd.DataFrame(gaps).head(0)).to_csv(folder / "results.csv", index=False)
        run("bench", "--rebuild", "--out", ".", *flags)
        return both_pages(folder)

    return write
