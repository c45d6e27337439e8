"""The mine schedules: against the MILP, MineLib and the paper's design, and at scale."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.runner.cases import MINES, PORPHYRY
from benchmarks.studies.finding import duration
from toolkit.pages import figures
from toolkit.pages.colours import colour
from toolkit.pages.document import Grid, Heading, Part, Picture, percent

OURS = "certified"
DESCENTS = ("descent-certified", "descent-greedy", "descent-dantzig-wolfe")
ORDER = (OURS, *DESCENTS, "mean-scenario", "single-mode", "milp", "oreblocks")
MEANINGS = {
    OURS: "millfeed schedule",
    "descent-certified": "descent, optimum inside",
    "descent-greedy": "descent, greedy inside",
    "descent-dantzig-wolfe": "descent, Dantzig-Wolfe inside",
    "mean-scenario": "planned on the mean scenario",
    "single-mode": "best single mode",
}
SCALE_FROM = 10_000  # blocks


class MineRuns:
    """A schedule at its time limit is a result, as a search is meant to use its time. Its row still says so."""

    def __init__(self, results: pd.DataFrame) -> None:
        rows = results[results.family.isin([PORPHYRY, MINES])]
        self.all = rows.assign(finished=rows.value.notna() & (rows.status != "memory_limit"))
        self.ours = self.all[(self.all.method == OURS) & self.all.finished].set_index("instance")
        self.order = [*ORDER, *sorted(set(rows.method) - set(ORDER))]

    def beside(self, *methods: str) -> pd.DataFrame:
        """All the runs on the pits that any of these methods ran on."""
        pits = self.all[self.all.family == PORPHYRY]
        return pits[pits.instance.isin(pits.instance[pits.method.isin(methods)])]

    @property
    def pairs(self) -> pd.DataFrame:
        """Each run of the MILP, with ours as own_value and so on."""
        pairs = self.all[self.all.method == "milp"].join(self.ours.add_prefix("own_"), on="instance", how="inner")
        best = pairs.value.where(pairs.status == "optimal")
        return pairs.assign(true_gap=((best - pairs.own_value) / best.clip(lower=1e-9)).clip(lower=0))

    @property
    def scale(self) -> pd.DataFrame:
        rows = self.all[(self.all.family == PORPHYRY) & (self.all.method == OURS) & (self.all.blocks >= SCALE_FROM)]
        return rows[~rows.instance.isin(self.beside("milp", *DESCENTS).instance)].sort_values("blocks")

    def shares(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Instances by methods: the NPV over the best bound."""
        values = rows[rows.finished].pivot(index="instance", columns="method", values="value")
        return values.div(rows.groupby("instance").bound.min(), axis=0)[[m for m in self.order if m in values]]


def answer(runs: MineRuns) -> list[str]:
    rows, lines = runs.beside(*DESCENTS), []
    if OURS in (shares := runs.shares(rows)) and (others := [name for name in DESCENTS if name in shares]):
        rivals = dict.fromkeys([shares[others].mean().idxmax(), *{"descent-greedy"} & set(others)])
        leads = [f"{_range(shares[OURS] / shares[name] - 1)} above that of {name}" for name in rivals]
        lines.append(
            f"At {rows.blocks.max():,.0f} blocks, in {duration(rows.time_limit.max())} on one core, its proven gap is "
            f"{_range(1 - shares[OURS])} over {len(shares)} deposit(s). Its NPV is {', and '.join(leads)}."
        )
    if len(gaps := runs.pairs.true_gap.dropna()):
        lines.append(f"On the {len(gaps)} mine(s) whose optimum HiGHS proves, it is within {percent(gaps.max())}.")
    if len(gaps := runs.ours.gap[runs.ours.family == MINES]):
        lines.append(f"On the {len(gaps)} mine file(s), its proven gap is {_range(gaps)}.")
    if not lines:
        done = runs.all[runs.all.finished]
        lines = [f"The proven gap of {name} is {_range(own.gap)}." for name, own in done.groupby("method", sort=False)]
    return [" ".join(["How good is the mine schedule?", *lines])] if lines else []


def _range(shares: pd.Series) -> str:
    return " to ".join(dict.fromkeys(map(percent, (shares.min(), shares.max()))))


def _money(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:,.0f}"


def _time(value: float) -> str:
    return "-" if np.isnan(value) else duration(value)


def sections(runs: MineRuns) -> Iterator[Part]:
    if runs.all.empty:
        return
    yield Heading("The mine schedule")
    yield (
        "Every run had one core, and every schedule passed the checker, which runs the plant at its best. A proven gap "
        "is to a bound that the checker recomputed. Pits are generated porphyries: blocks x scenarios x periods."
    )
    shown = [runs.beside(*DESCENTS), runs.beside("milp"), runs.all[runs.all.family == MINES], runs.scale]
    for rows, section in zip(shown, (_question, _exact, _files, _scale), strict=True):
        if rows.finished.any():
            yield from section(runs, rows)
    listed = pd.concat([shown[0], shown[1][shown[1].method.isin([OURS, "milp"])], *shown[2:]]).index
    rest = runs.all[~runs.all.index.isin(listed) | ~runs.all.finished]
    if len(rest):
        yield from (Heading("Other runs, and those with no schedule", 3), _table(rest))


def _table(rows: pd.DataFrame) -> Grid:
    lines = [
        [
            row.instance,
            row.method,
            f"{row.status}: {row.note}" if row.note else row.status,
            _money(row.value),
            percent(row.gap),
            _time(row.seconds),
        ]
        for row in rows.itertuples()
    ]
    return Grid(["Mine", "Method", "Status", "NPV", "Proven gap", "Time"], lines, labels=3)


def _course(axes: Any, row: Any, whole: float) -> None:
    points = np.array([point.split() for point in row.history.split(";") if point], float).reshape(-1, 3)
    if len(points):
        seconds, value, bound = np.vstack([points, [row.seconds, row.value, row.bound]]).T
        axes.step(seconds, 100 * bound / whole, where="post", color="black", label="proven bound")
        axes.step(seconds, 100 * value / whole, where="post", color=colour(0), label=MEANINGS[OURS])
        axes.plot(seconds[-1], 100 * value[-1] / whole, "o", color=colour(0), zorder=3)


def _courses(runs: MineRuns, rows: pd.DataFrame, name: str, caption: str, across: int) -> Picture:
    groups = list(rows[rows.finished].groupby("instance", sort=False))[:12]
    page, panels = figures.panels(len(groups), across, height=3.4)
    for axes, (instance, own) in zip(panels, groups, strict=True):
        whole = own.bound.min() or 1.0
        for row in own.itertuples():
            if row.history:
                _course(axes, row, whole)
            else:
                place = runs.order.index(row.method)
                style = {"color": colour(place), "marker": figures.MARKERS[place % 12], "markersize": 7}
                axes.plot(
                    row.seconds, 100 * row.value / whole, ls="", label=MEANINGS.get(row.method, row.method), **style
                )
        for column, label, dashes in (("published_bound", "LP bound", ":"), ("published", "schedule", "--")):
            if own[column].notna().any():
                axes.axhline(100 * own[column].max() / whole, color="grey", ls=dashes, label=f"MineLib's {label}")
        least = 100 * np.nanmin([own.value.min(), own.published.min()]) / whole
        room = max(100 - least, 0.5)
        axes.set(xscale="log", xlabel="Time (s)", title=figures.label(str(instance)))
        axes.set_ylim(least - 0.4 * room, 100 + 0.4 * room)
        figures.tick_plainly(axes.xaxis)
    for axes in panels[::across]:
        axes.set_ylabel("NPV, % of the final bound")
    figures.legend(page)
    return figures.picture(page, name, caption)


def _question(runs: MineRuns, rows: pd.DataFrame) -> Iterator[Part]:
    yield Heading("The paper's design, in equal time", 3)
    yield (
        "The paper puts its greedy inside a variable neighbourhood descent. This descent is ours, not the authors' "
        "program: it starts from the best-paying cones, then swaps blocks and shifts them earlier or later. The "
        "schedule planned on the mean scenario is valued in all the true ones. The single-mode plant is both planned "
        f"and run with its one mode. Each had {duration(rows.time_limit.max())}."
    )
    shares = runs.shares(rows)
    ours = shares.get(OURS, pd.Series(np.nan, shares.index))
    lines = [
        [
            MEANINGS.get(name, name),
            _money(rows.value[rows.method == name].mean()),
            _range(1 - own),
            "-" if name == OURS or ours.isna().all() else _range(1 - own / ours),
        ]
        for name, own in shares.items()
    ]
    yield Grid(["Method", f"Mean NPV of {len(shares)} deposit(s)", "Below the bound", "Below millfeed schedule"], lines)
    yield _courses(runs, rows, "mine-paper.png", "NPV against time at the paper's setting, with the proven bound.", 3)


def _exact(runs: MineRuns, _: pd.DataFrame) -> Iterator[Part]:
    yield Heading("Against the exact MILP", 3)
    yield "The true gap is known only where HiGHS proves the optimum. Its time includes building the model with PuLP."
    lines = [
        [
            row.instance,
            row.status,
            _time(row.seconds),
            _money(row.value),
            _money(row.solver_bound),
            _time(row.own_seconds),
            _money(row.own_value),
            percent(row.true_gap),
            percent(row.own_gap),
        ]
        for row in runs.pairs.sort_values(["blocks", "seed"]).itertuples()
    ]
    header = ["Mine", "HiGHS", "Its time", "Its NPV", "Its bound", "Our time", "Our NPV", "True gap", "Proven gap"]
    yield Grid(header, lines, labels=2)


def _files(runs: MineRuns, rows: pd.DataFrame) -> Iterator[Part]:
    rows = rows.sort_values("blocks", kind="stable")
    yield from (Heading("Mines from files", 3), _table(rows))
    first = rows.drop_duplicates("instance")
    if len(known := first[first.published.notna() | first.published_bound.notna()]):
        yield (
            "MineLib's listed schedules are old, and later papers improve on them, so beating one is no record. Our "
            "bound can be below the LP's, as it also knows how early each block can be reached."
        )
        lines = [
            [
                row.instance,
                _money(row.blocks),
                _money(row.published),
                _money(runs.ours.value.get(row.instance, np.nan)),
                _money(runs.ours.bound.get(row.instance, np.nan)),
                _money(row.published_bound),
            ]
            for row in known.itertuples()
        ]
        yield Grid(["Mine", "Blocks", "Listed schedule", "Our schedule", "Our bound", "Listed LP bound"], lines)
    yield _courses(runs, rows, "mine-files.png", "Value and bound against time.", 2)
    for credit, own in first[first.credit != ""].groupby("credit"):
        yield f"{', '.join(own.instance)}: from {credit}"


def _scale(_: MineRuns, rows: pd.DataFrame) -> Iterator[Part]:
    yield Heading("Scale", 3)
    yield "Memory is the most that the whole run added to the mine's own arrays."
    lines = [
        [row.instance, _time(row.seconds), _time(row.bound_seconds), _money(row.peak_mb), percent(row.gap)]
        for row in rows.itertuples()
    ]
    yield Grid(["Mine", "Time", "Of which the bound", "Memory (MB)", "Proven gap"], lines)
