"""One solve, from raw arrays to `plan.tonnes`: building the `Instance` is timed too."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.runner.finding import AT_LEAST, AT_MOST, Finding, median_seconds, ratio, seconds
from benchmarks.runner.machine import MB, with_peak_memory
from instances.checker import confirmed
from instances.generators import SETUPS, generate
from instances.instance import SETUP_KEYS, Instance
from instances.limits import Limit
from instances.plan import Plan
from toolkit.errors import SolverError
from toolkit.highs import highs_alone
from toolkit.names import counted

SEEDS = (0, 1, 2, 3, 4)
UNTUNED_SEEDS = tuple(range(100, 105))
SEEDS_WITH_SETUPS = tuple(range(100, 109))  # more, as the size of the tree varies from plant to plant
PAPERS_SIZE = (13_000, 2, 2)  # blocks, modes and rock types
COPYING, SORTING = "time to copy the values", "time to sort each mode's values"


def speed_up(method: str, peer: str) -> tuple[str, str]:
    """The case and the quantity of the finding that is this method's speed-up at the paper's size."""
    return _name("general", PAPERS_SIZE), _over(peer, method)


def _over(top: str, bottom: str) -> str:
    return f"{top} time / {bottom} time"


@dataclass(frozen=True)
class Speed:
    solve: Callable[..., Plan]
    highs_settings: Sequence[str]
    milp_settings: Sequence[str] = ()

    def _from_arrays(self, arrays: dict[str, Any], method: str, **options: Any) -> Callable[[], Plan]:
        return lambda: self.solve(Instance(**arrays), method, **options)

    def _checked(self, arrays: dict[str, Any], method: str, **options: Any) -> Callable[[], Plan]:
        plan = self._from_arrays(arrays, method, **options)()
        assert plan.instance is not None
        if not confirmed(plan.instance, plan).optimal and method == "certified":
            raise SolverError("certified did not prove its plan")
        return self._from_arrays(arrays, method, **options)

    def _fastest_highs(self, arrays: dict[str, Any], settings: Sequence[str]) -> tuple[float, str]:
        """Each setting races the best time so far. One whose plan is not proven optimal does not count."""
        best, winner = np.inf, ""
        for setting in settings:
            started = time.perf_counter()
            with highs_alone():
                plan = self._from_arrays(arrays, "highs", solver=setting, time_limit=best if winner else None)()
            elapsed = time.perf_counter() - started - plan.check_seconds
            if plan.status == "optimal" and elapsed < best:
                best, winner = elapsed, setting
        if not winner:
            raise SolverError("HiGHS proved no optimum on any setting")
        return best, winner

    def against_peers(
        self,
        family: str,
        size: tuple[int, int, int],
        targets: dict[str, float | None],
        seeds: Sequence[int],
        make: Callable[[int], Instance] | None = None,
    ) -> Iterator[Finding]:
        """Every HiGHS setting is tried on the first seed; the winner and the default go on to the others.

        `make` gives a seed's instance, where it is of no generated family.
        """
        times: dict[str, list[float]] = {method: [] for method in ("highs", *targets)}
        settings, winners = self.highs_settings, []
        for seed in seeds:
            arrays = _arrays_of(make(seed)) if make else _arrays(family, size, seed)
            peer, winner = self._fastest_highs(arrays, settings)
            winners.append(winner)
            settings = list(dict.fromkeys([*winners, self.highs_settings[0]]))
            own = median_seconds([self._checked(arrays, method) for method in targets], rounds=3, burst=3)
            for column, elapsed in zip(times.values(), [peer, *own], strict=True):
                column.append(elapsed)
        note = f"; fastest setting: {', '.join(dict.fromkeys(winners))}"
        for method, target in targets.items():
            own_peer = "greedy" if "greedy" in targets else "certified"
            top, bottom = (method, own_peer) if method == "dantzig-wolfe" else ("highs", method)
            pairs, sense = list(zip(times[top], times[bottom], strict=True)), AT_LEAST if target else ""
            yield ratio(_name(family, size), _over(top, bottom), pairs, sense, target, note * (top == "highs"))

    def real_ore(self) -> Iterator[Finding]:
        """Barren deposits, a start from near by, a small model and a wide plant."""
        size, rows = (1_000_000, 4, 5), []
        for seed in SEEDS:
            general, barren = _arrays("general", size, seed), _arrays("barren", size, seed)
            ore = barren["value"].max(axis=1) > 0
            wasteful = barren | {"rock": np.where(ore, np.maximum(barren["rock"], 1), barren["rock"])}
            start = self._from_arrays(general | {"hours": 0.99 * general["hours"]}, "certified")().cutoff
            calls = [self._checked(arrays, "certified") for arrays in (general, barren, wasteful)]
            rows.append(median_seconds([*calls, self._checked(general, "certified", start=start)], rounds=3, burst=2))
        for column, case, quantity, target in (
            (1, _name("barren", size), "certified time / its time on a general deposit", 2),
            (2, _name("barren", size) + ", one rock all waste", "certified time / its time on a general deposit", 2),
            (3, _name("general", size), "certified time from the cut-offs for 1% fewer hours / with no start", 1),
        ):
            yield ratio(case, quantity, [(row[column], row[0]) for row in rows], AT_MOST, target, worst=True)
        size, pairs = (1000, 2, 2), []
        for seed in SEEDS:
            calls = [self._checked(_arrays("general", size, seed), method) for method in ("certified", "greedy")]
            own, greedy = median_seconds(calls, rounds=9, burst=50)
            pairs.append((own, greedy))
        yield ratio(_name("general", size), "certified time / greedy time", pairs, AT_MOST, 1.5)

    def real_plant(self) -> Iterator[Finding]:
        yield from self.against_peers("real-plant", PAPERS_SIZE, {"certified": 50}, SEEDS[:3])

    def tied_to_grade(self) -> Iterator[Finding]:
        yield from self.against_peers("tied to grade", PAPERS_SIZE, {"certified": 100}, UNTUNED_SEEDS, _tied_to_grade)

    def real_plant_large(self) -> Iterator[Finding]:
        """HiGHS takes minutes here, so it has only the setting that wins at a tenth of the size, and a time limit."""
        family, size, pairs, growth = "real-plant", (100_000, 4, 3), [], []
        setting, stopped = self._fastest_highs(_arrays(family, (10_000, 4, 3), 0), self.highs_settings)[1], 0
        for seed in SEEDS[:3]:
            arrays = _arrays(family, size, seed)
            calls = [self._checked(one, "certified") for one in (arrays, _arrays(family, (1_000_000, 4, 3), seed))]
            own, larger = median_seconds(calls, rounds=3)
            started = time.perf_counter()
            with highs_alone():
                plan = self._from_arrays(arrays, "highs", solver=setting, time_limit=600 * own)()
            pairs.append((time.perf_counter() - started - plan.check_seconds, own))
            growth.append((larger, own))
            stopped += plan.status != "optimal"
        note = f"; {setting}, the fastest setting at 10,000 blocks"
        note += f"; on {counted(stopped, 'seed')} it was stopped unfinished, so the true ratio is higher" * bool(
            stopped
        )
        yield ratio(_name(family, size), "highs time / certified time", pairs, AT_LEAST, 500, note)
        yield ratio(_name(family, (1_000_000, 4, 3)), "certified time / its time at 100,000", growth, AT_MOST, 12)

    def setups(self) -> Iterator[Finding]:
        on_the_milp = replace(self, highs_settings=self.milp_settings)
        yield from on_the_milp.against_peers(SETUPS, (2000, 6, 3), {"certified": 100}, SEEDS_WITH_SETUPS)
        size, pairs = (1_000_000, 4, 3), []
        for seed in SEEDS_WITH_SETUPS[:5]:
            arrays = _arrays(SETUPS, size, seed)
            calls = [self._checked(one, "certified") for one in (arrays, arrays | dict.fromkeys(SETUP_KEYS))]
            own, plain = median_seconds(calls, rounds=3)
            pairs.append((own, plain))
        yield ratio(_name(SETUPS, size), "certified time / its time with no set-ups", pairs, AT_MOST, 10, worst=True)

    def setups_large(self) -> Iterator[Finding]:
        on_the_milp = replace(self, highs_settings=self.milp_settings)
        yield from on_the_milp.against_peers(SETUPS, (13_000, 4, 3), {"certified": 100}, SEEDS_WITH_SETUPS[:5])
        size, pairs = (13_000, 12, 3), []
        for seed in SEEDS_WITH_SETUPS[:3]:
            arrays = _arrays(SETUPS, size, seed)
            peer = self._fastest_highs(arrays | dict.fromkeys(SETUP_KEYS), self.highs_settings)[0]
            pairs.append((median_seconds([self._checked(arrays, "certified")], rounds=3)[0], peer))
        quantity = "certified time / highs time with no set-ups"
        yield ratio(_name(SETUPS, size), quantity, pairs, AT_MOST, 1, worst=True)

    def standard(self) -> Iterator[Finding]:
        peers: dict[str, float | None] = {"certified": 200, "greedy": 100, "dantzig-wolfe": None}
        yield from self.against_peers("general", PAPERS_SIZE, peers, SEEDS)
        size, times = (1_000_000, 4, 3), []
        for seed in SEEDS:
            arrays = _arrays("general", size, seed)
            columns = [column.copy() for column in arrays["value"].T]  # contiguous, which is argsort's best case
            slow: list[Callable[[], Any]] = [partial(_argsorts, columns), self._checked(arrays, "greedy")]
            fast = [self._checked(arrays, "certified"), arrays["value"].copy]
            times.append(median_seconds(slow, rounds=3) + median_seconds(fast, rounds=3, burst=3))
        sort, greedy, certified, copy = np.transpose(times).tolist()
        for quantity, top, bottom, target in (
            (f"certified time / {SORTING}", certified, sort, 0.25),
            ("certified time / greedy time", certified, greedy, 1),
            (f"certified time / {COPYING}", certified, copy, 3),
            (f"greedy time / {SORTING}", greedy, sort, 2),
        ):
            yield ratio(_name("general", size), quantity, list(zip(top, bottom, strict=True)), AT_MOST, target)

    def large(self) -> Iterator[Finding]:
        for family, size, target in (
            ("general", (100_000, 2, 2), None),
            ("general", (100_000, 4, 3), 1000),
            ("uncorrelated", (13_000, 6, 5), 20),
        ):
            yield from self.against_peers(family, size, {"certified": target, "dantzig-wolfe": None}, SEEDS[:3])
        yield from self.against_peers("general", (2000, 30, 20), {"certified": 1}, SEEDS[:3])
        size, growth, copies, memory = (10_000_000, 4, 3), [], [], []
        for seed in SEEDS[:3]:
            small, arrays = _arrays("general", (1_000_000, 4, 3), seed), _arrays("general", size, seed)
            calls = [self._checked(small, "certified"), self._checked(arrays, "certified"), arrays["value"].copy]
            before, after, copy = median_seconds(calls, rounds=3, burst=3)
            growth.append((after, before))
            copies.append((after, copy))
            given = sum(arrays[name].nbytes for name in ("mass", "rock", "value")) / MB
            memory.append((given + with_peak_memory(partial(seconds, calls[1]))[1], given))
        case = _name("general", size)
        yield ratio(case, "certified time / its time at 1,000,000 blocks", growth, AT_MOST, 12)
        yield ratio(case, f"certified time / {COPYING}", copies, AT_MOST, 3)
        peak, given = max(memory)
        detail = f"{peak:,.0f} MB / {given:,.0f} MB; the worst of {len(memory)} seeds"
        yield Finding(case, "peak memory, with the input / the input arrays", peak / given, AT_MOST, 3, detail)


def _tied_to_grade(seed: int) -> Instance:
    """Return a real plant with a rate, a recovery and a reagent by block, whose arsenic comes with its grade.

    The limit then holds back the richest blocks, so the prices take longer to settle.
    """
    blocks, modes, rocks = PAPERS_SIZE
    plant, rng = generate("real-plant", blocks=blocks, modes=modes, rocks=rocks, seed=seed), np.random.default_rng(seed)
    grade = rng.lognormal(0.0, 0.6, (blocks, 1))
    recovery = (rng.uniform(0.7, 0.9, modes) + rng.normal(0.0, 0.04, (blocks, modes)) + 0.03 * np.log(grade)).clip(0, 1)
    reagent = 0.5 * rng.lognormal(0.0, 0.4, (blocks, 1)) * rng.uniform(0.7, 1.3, modes)
    reagent *= rng.lognormal(0.0, 0.1, reagent.shape)
    worth = 50 * grade * recovery - rng.uniform(12, 18, modes) - 3 * reagent
    arsenic = 200 * grade.ravel() * rng.lognormal(0.0, 0.2, blocks)
    return replace(
        plant,
        value=plant.mass[:, None] * worth,
        rate=plant.rate.mean(axis=0) * rng.lognormal(0.0, 0.15, (blocks, modes)),
        limits=[
            Limit("arsenic", average=arsenic, max=300.0),
            Limit("reagent", total=reagent, max=0.2 * plant.mass.sum()),
        ],
    )


def _arrays(family: str, size: tuple[int, int, int], seed: int) -> dict[str, Any]:
    return _arrays_of(generate(family, blocks=size[0], modes=size[1], rocks=size[2], seed=seed))


def _arrays_of(made: Instance) -> dict[str, Any]:
    own = {name: getattr(made, name).copy() for name in ("mass", "value", "rate", "blend")}
    if not made.is_plain:
        own |= {"blend_max": made.blend_max, "limits": made.limits, **made.setups}
    return own | {"rock": made.rock.astype(np.int64), "hours": made.hours}


def _argsorts(columns: list[Any]) -> list[Any]:
    return [np.argsort(column) for column in columns]


def _name(family: str, size: tuple[int, int, int]) -> str:
    return f"{family}, {size[0]:,} x {size[1]} x {size[2]}"
