"""What a study reports, and how it times a call."""

import statistics
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

AT_LEAST, AT_MOST = "at least", "at most"
NEAR_THE_BEST = "share of the best known"  # the target is that share; the report finds the best among its stored runs

# The quantities that the report on mines puts in its tables.
NPV, BEST_NPV, BOUND = "NPV, millions", "best NPV with no rules or stock, millions", "bound, millions"
ADDED = "NPV with stock added after scheduling, millions"
GAP, BODIES, COST = "proven gap, %", "separate bodies", "the most that the pushbacks cost, %"
MILLION = 1e6


@dataclass(frozen=True)
class Finding:
    case: str
    quantity: str
    measured: float  # NaN if it could not be measured; `detail` then says why
    sense: str = ""
    target: float | None = None
    detail: str = ""
    mine: str = ""  # as results.csv names it, if the finding is of one of that mine's schedules


Study = Callable[[], Iterable[Finding]]


class LongStudy(ABC):
    """Its parts are saved one by one, so that a sweep that is interrupted loses only the part that it was on."""

    @abstractmethod
    def parts(self) -> list[Study]:
        """Listing them must take no time."""

    def __call__(self) -> Iterator[Finding]:
        for part in self.parts():
            yield from part()


def parts_of(study: Study) -> list[Study]:
    return study.parts() if isinstance(study, LongStudy) else [study]


def seconds(call: Callable[[], Any]) -> float:
    started = time.perf_counter()
    result = call()
    elapsed = time.perf_counter() - started - getattr(result, "check_seconds", 0.0)  # not every method checks itself
    del result  # freeing it is not part of the call
    return elapsed


def median_seconds(calls: Sequence[Callable[[], Any]], rounds: int, burst: int = 1) -> list[float]:
    """The calls take turns, so that a slow spell of the machine falls on all alike. A first round is discarded."""
    times = [[[seconds(call) for _ in range(burst)] for call in calls] for _ in range(rounds + 1)][1:]
    return [statistics.median(one for turn in column for one in turn) for column in zip(*times, strict=True)]


def duration(time: float) -> str:
    for size, unit in ((1.0, "s"), (1e-3, "ms")):
        if time >= 0.9995 * size:
            return f"{time / size:.3g} {unit}" if time < 999.5 else f"{time:,.0f} s"
    return f"{time * 1e6:.3g} \u00b5s"


def significant(number: float, digits: int) -> str:
    """To so many digits. A large number is written out in full."""
    number = float(f"{number:.{digits}g}")
    return f"{number:,.0f}" if abs(number) >= 10 ** (digits - 1) else f"{number + 0.0:,.{digits}g}"


def ratio(
    case: str,
    quantity: str,
    pairs: Sequence[tuple[float, float]],
    sense: str = "",
    target: float | None = None,
    note: str = "",
    worst: bool = False,
) -> Finding:
    """The median ratio of these pairs of times, which are one for each seed; or, with `worst`, the highest."""
    ordered = sorted(pairs, key=lambda pair: pair[0] / pair[1])
    ratios, (top, bottom) = [one / other for one, other in ordered], ordered[-1 if worst else len(ordered) // 2]
    least, most = significant(ratios[0], 2), significant(ratios[-1], 2)
    spread = f"; {least} to {most} over {len(pairs)} seeds" if len(pairs) > 1 else ""
    spread += ", of which this is the worst" * worst
    return Finding(case, quantity, top / bottom, sense, target, f"{duration(top)} / {duration(bottom)}{spread}{note}")
