"""The plain twins of the vector instructions."""

import pytest

from tests.conftest import python

SCRIPT = """
import millfeed
mine = millfeed.generate_porphyry(blocks=40, scenarios=1, periods=2)
best = millfeed.schedule(mine, None, steps=60, branches=1)
print(best.period.tolist(), round(best.bound), millfeed.check(mine, best).ok)
print(round(millfeed.solve(millfeed.generate(blocks=30_000)).value))
"""


@pytest.mark.slow
def test_with_no_compiling_the_scheduler_and_the_sieve_give_the_same_answers(capsys):
    exec(SCRIPT, {})
    assert python("-W", "ignore", "-c", SCRIPT, NUMBA_DISABLE_JIT="1").stdout == capsys.readouterr().out
