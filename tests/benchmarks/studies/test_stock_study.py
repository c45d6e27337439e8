from functools import partial

import numpy as np
import pytest

from benchmarks.studies import stock
from benchmarks.studies.trials import Trials
from millfeed import SolverError, generate_porphyry, schedule
from millfeed.baselines import with_one_mode
from millfeed.scheduling import check_mine


def findings(monkeypatch, scheduler):
    monkeypatch.setattr(stock, "PORPHYRIES", (0,))
    monkeypatch.setattr(stock, "generate_porphyry", partial(generate_porphyry, blocks=200, scenarios=2, periods=3))
    return list(stock.Stock(Trials(scheduler, check_mine), with_one_mode)())


def by_budget(mine, seconds, **options):
    return schedule(mine, None, steps=20_000, **options)


def test_the_columns_rise_from_no_stock_to_the_bound_and_an_absent_mine_is_a_row(monkeypatch):
    found = findings(monkeypatch, by_budget)
    assert [one.detail for one in found[:3]] == ["skipped: give its file with --mine"] * 3
    plain, added, planned, bound = found[3:7]
    assert 0 < plain.measured <= added.measured < bound.measured
    assert planned.target == pytest.approx(plain.measured, abs=1e-4)
    assert planned.measured < bound.measured


def test_a_run_that_fails_is_a_row_with_its_cause(monkeypatch):
    def fails_with_stock(mine, seconds, **options):
        if mine.stockpile:
            raise SolverError("no luck")
        return by_budget(mine, seconds, **options)

    failed = [one for one in findings(monkeypatch, fails_with_stock) if "no luck" in one.detail]
    assert [one.quantity for one in failed] == ["planned with stock", "the second mode's worth, with stock"]
    assert np.isnan([one.measured for one in failed]).all()
