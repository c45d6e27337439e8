"""The cache of compiled code never stops a run."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT, python
from toolkit import cache
from toolkit.compiling import kernel


def count(items):
    return len(items)


def compiles(argument=(0, 0)):
    """Whether a new process would have to compile. Its answer is checked either way."""
    fresh = kernel(count)
    assert fresh(argument) == len(argument)
    return not fresh.stats.cache_hits


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache.numba.config, "CACHE_DIR", str(tmp_path / "first"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(cache, "ROOT", tmp_path / "install")
    (tmp_path / "install").write_text("a file in the way stops even root")
    for memory in (cache.cache_folder, cache._read):
        memory.cache_clear()
    yield tmp_path / "first" / "millfeed"
    for memory in (cache.cache_folder, cache._read):
        memory.cache_clear()


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:999] + bytes(99) + data[1098:]]
)
def test_a_damaged_entry_costs_one_compile(folder, damage):
    assert [compiles(), compiles()] == [True, False]
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_disk_that_fills_leaves_a_result_and_no_litter(folder, monkeypatch):
    def fill(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    cache.cache_folder()
    monkeypatch.setattr(Path, "write_bytes", fill)
    assert compiles()
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("error", [PermissionError(13, "Access is denied"), FileNotFoundError(3, "Path too long")])
def test_a_folder_that_refuses_as_on_windows_is_tried_once_and_passed_over(folder, tmp_path, monkeypatch, error):
    tries, write = [], Path.write_bytes

    def refuse(path, content):
        if path.parent == folder:
            tries.append(path)
            raise error
        write(path, content)

    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert [compiles(), compiles()] == [True, False]
    (entry,) = (tmp_path / "home" / "millfeed").iterdir()
    assert [len(path.name) for path in tries] == [len(entry.name)] == [24]


def test_with_nowhere_to_write_kernels_still_run(monkeypatch):
    monkeypatch.setattr(cache, "_places", lambda user: [])
    assert [compiles(), compiles()] == [True, True]


@pytest.mark.slow
def test_first_runs_at_once_with_other_mode_counts_leave_a_sound_cache(folder, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder.parent))
    script = "from tests.toolkit.test_cache import compiles; print(compiles((0,) * {}))"
    runs = [subprocess.Popen([sys.executable, "-c", script.format(modes)], cwd=ROOT) for modes in (2, 3)]
    assert [run.wait() for run in runs] == [0, 0]
    assert python("-c", f"{script.format(2)}; {script.format(3)}").stdout.split() == ["False", "False"]


def test_an_edit_to_a_file_that_a_kernel_imports_changes_its_key(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "ROOT", tmp_path)
    (tmp_path / "caller.py").write_text("from middle import A")
    (tmp_path / "middle.py").write_text("from callee import A")
    keys = set()
    for number in (1, 2):
        (tmp_path / "callee.py").write_text(f"A = {number}")
        cache._read.cache_clear()
        keys.add(cache._source_digest.__wrapped__(tmp_path / "caller.py"))
    assert len(keys) == 2


@pytest.mark.slow
def test_the_first_run_says_that_it_compiles_and_the_next_does_not(tmp_path):
    command = ("-m", "millfeed", "solve", "--method", "greedy", "--json")
    first, second = (python(*command, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert second.stdout == first.stdout


@pytest.mark.slow
def test_a_numba_whose_private_names_have_changed_costs_a_compile():
    script = """
import sys, numba
numba.njit(lambda: 0)()  # so that numba itself has imported what it needs
del numba.core.caching.NullCache
sys.modules["numba.core.serialize"] = None
del numba.core.serialize
from tests.toolkit.test_cache import compiles
assert compiles((0, 0, 0, 0, 0, 0, 0)) and compiles((0, 0, 0, 0, 0, 0, 0))
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
