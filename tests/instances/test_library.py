"""The library's files are those of its manifest, and the checker confirms every figure there."""

import hashlib

import pytest

from instances.files.model.mine import read_mine_model
from instances.files.results.proof import read_stored
from instances.files.results.schedule import read_schedule
from instances.generators import FAMILIES
from instances.library import FOLDER, read_manifest
from millfeed import check, read_instance, solve

LISTED = read_manifest()
ALL_HASHES = "6a2ba998e7c200d1"  # of the first 60: a paper may have cited any of them


def test_no_file_has_changed():
    for one in LISTED:
        files = sorted(one.path.parent.iterdir())
        assert hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest() == one.sha256
    assert hashlib.sha256("".join(one.name + one.sha256 for one in LISTED[:60]).encode()).hexdigest()[:16] == ALL_HASHES


def test_it_has_every_family_in_under_five_megabytes():
    assert {one.family for one in LISTED} == {*FAMILIES, "porphyry"}
    assert sum(path.stat().st_size for path in FOLDER.rglob("*") if path.is_file()) < 5e6


@pytest.mark.slow
def test_every_plant_has_its_listed_optimum():
    for one in (one for one in LISTED if not one.is_mine):
        instance = read_instance(one.path)
        found = check(instance, solve(instance))
        assert found.optimal
        assert (found.value, found.bound) == pytest.approx((one.best_known, one.bound), rel=1e-7)
        assert (instance.blocks, instance.modes, instance.rocks) == one.size


@pytest.mark.slow
def test_every_mine_has_a_schedule_and_a_proof_of_its_figures():
    for one in (one for one in LISTED if one.is_mine):
        model, path = read_mine_model(one.path), FOLDER / "best" / f"{one.name}.csv"
        best, proof = read_stored(path, model.mine, read_schedule(path, model.identity, model.air, model.plant).period)
        found = check(model.mine, best)
        assert found.ok and proof is not None
        assert (found.value, found.bound) == pytest.approx((one.best_known, one.bound), rel=1e-7)
