"""The mine schedules: against the MILP, MineLib and the paper's design, and at scale."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report.numbers import NO_FIGURE, millions, rounded, share, share_range, time
from benchmarks.report.runs import OURS_ON_MINES, style
from benchmarks.report.seeds import over_seeds
from benchmarks.runner.cases import MINES
from benchmarks.runner.finding import duration
from benchmarks.sweeps.mines import PORPHYRY
from toolkit.names import counted, series
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Part, Picture, Points

OURS = "certified"
DESCENTS = ("descent-certified", "descent-greedy", "descent-dantzig-wolfe")
MEANINGS = {
    OURS: "millfeed schedule",
    "descent-certified": "descent with the optimum inside",
    "descent-greedy": "descent with the greedy inside",
    "descent-dantzig-wolfe": "descent with Dantzig-Wolfe inside",
    "mean-scenario": "planned on the mean of these scenarios",
    "single-mode": "planned for the best single mode",
}
SCALE_FROM = 10_000  # blocks
BESIDE_MINELIB = (
    "MineLib's listed schedules are old, and later papers improve on them, so beating one is no record.",
    "Our bound can be below the listed one. It knows how early each block can be reached, and it may have branched.",
    "It can also be a little above. Its rounds stop within 0.002% of the linear program's optimum, or sooner if time "
    "is short. And a mine that is rebuilt from MineLib's block table matches the listed bound only to about 0.01%.",
)


def has_value(rows: pd.DataFrame) -> pd.Series:
    return rows.value.notna() & (rows.status != "memory_limit")


def _gap_to_the_least_bound(rows: pd.DataFrame) -> pd.Series:
    """A gap is a share of the bound before capital. The rows do not state the capital, but it follows from them."""
    least = rows.groupby("instance").bound.transform("min")
    own_bound_before_capital = (rows.bound - rows.value) / rows.gap.where(rows.gap > 0)
    capital = (own_bound_before_capital - rows.bound).groupby(rows.instance).transform("median").fillna(0)
    is_looser = (rows.bound > least) & (least + capital > 0)
    return rows.gap.mask(is_looser, ((least - rows.value) / (least + capital)).clip(lower=0))


class MineRuns:
    """A run that reached its time limit has not finished, but the schedule that it had by then counts.

    Every gap on an instance is to the least bound that any run on it proved.
    """

    def __init__(self, results: pd.DataFrame) -> None:
        rows = results[results.family.isin([PORPHYRY, MINES])]
        self.by_seed = rows.assign(gap=_gap_to_the_least_bound(rows))
        rows = over_seeds(self.by_seed)
        self.all = rows.assign(has_value=has_value(rows))
        self.ours = self.all[(self.all.method == OURS) & self.all.has_value].set_index("instance")
        self.order = [*OURS_ON_MINES, *sorted(set(rows.method) - set(OURS_ON_MINES))]

    def style(self, method: str) -> dict[str, Any]:
        return style(self.order, method) | {"label": MEANINGS.get(method, method)}

    def beside(self, *methods: str) -> pd.DataFrame:
        """All the runs on the pits that any of these methods ran on."""
        pits = self.all[self.all.family == PORPHYRY]
        return pits[pits.instance.isin(pits.instance[pits.method.isin(methods)])]

    @property
    def pairs(self) -> pd.DataFrame:
        """Each run of the MILP, with ours as own_value and so on."""
        pairs = self.all[self.all.method == "milp"].join(self.ours.add_prefix("own_"), on="instance", how="inner")
        best = pairs.value.where(pairs.status == "optimal")
        return pairs.assign(
            true_gap=((best - pairs.own_value) / best.clip(lower=1e-9)).clip(lower=0),
            has_rules=pairs.instance.astype(str).str.contains("-width|-sinking"),
            time_ratio=(pairs.own_seconds / pairs.seconds).where(pairs.own_status == "optimal", np.inf),
        )

    @property
    def races(self) -> pd.DataFrame:
        """The pairs with no rules in which both had the same limit, and HiGHS proved the optimum."""
        pairs = self.pairs
        return pairs[~pairs.has_rules & (pairs.own_time_limit == pairs.time_limit) & (pairs.status == "optimal")]

    @property
    def scale(self) -> pd.DataFrame:
        rows = self.all[(self.all.family == PORPHYRY) & (self.all.method == OURS) & (self.all.blocks >= SCALE_FROM)]
        return rows[~rows.instance.isin(self.beside("milp", *DESCENTS).instance)].sort_values("blocks")

    def shares(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Instances by methods: the NPV over the best bound."""
        values = rows[rows.has_value].pivot(index="instance", columns="method", values="value")
        return values.div(rows.groupby("instance").bound.min(), axis=0)[[m for m in self.order if m in values]]


def sentences(runs: MineRuns, of_studies: Sequence[str] = ()) -> list[str]:
    """Each is a question and its answer. The studies' come after the first."""
    lines = [*_on_files(runs), *of_studies, *_on_scale(runs), *_on_the_paper(runs), *_on_the_milp(runs)]
    by_method = runs.all[runs.all.has_value].groupby("method", sort=False)
    return lines or [f"The proven gap of {name} is {share_range(own.gap)}." for name, own in by_method]


def _on_files(runs: MineRuns) -> Iterator[str]:
    files = runs.all[(runs.all.family == MINES) & runs.all.has_value]
    own, peers = files[files.method == OURS], files[files.method != OURS]
    if own.empty:
        return
    has_a_peer = own.instance.isin(peers.instance) | peers.empty
    shared = own[has_a_peer]
    parts = ["How near the best is a plan?"]
    if len(shared):
        parts.append(
            f"On {counted(len(shared), 'mine')} from files, runs of at most {duration(shared.time_limit.max())} "
            f"on one core give a proven gap of {share_range(shared.gap)}."
        )
    parts += [f"With the same limits, {name} leaves {share_range(peer.gap)}." for name, peer in peers.groupby("method")]
    parts += [
        f"On {row.instance}, which no peer ran, the gap is {share(row.gap)}." for row in own[~has_a_peer].itertuples()
    ]
    yield " ".join(parts)


def _on_scale(runs: MineRuns) -> Iterator[str]:
    for row in runs.scale[runs.scale.has_value].tail(1).itertuples():
        yield (
            f"How large may the mine be? On a made-up deposit of {row.blocks:,.0f} blocks and {row.scenarios:.0f} "
            f"scenarios, {duration(row.time_limit)} on one core gives a proven gap of {share(row.gap)}."
        )


def _on_the_paper(runs: MineRuns) -> Iterator[str]:
    rows = runs.beside(*DESCENTS)
    shares = runs.shares(rows)
    if OURS in shares and (descents := [name for name in DESCENTS if name in shares]):
        strongest = shares[descents].mean().idxmax()
        blocks = "up to " * (rows.blocks.nunique() > 1) + f"{rows.blocks.max():,.0f} blocks"
        setting = f"{counted(len(shares), 'made-up deposit')} of {blocks}"
        yield (
            f"Does it beat a search like the paper's? On {setting}, {duration(rows.time_limit.max())} on one core "
            f"gives a proven gap of {share_range(1 - shares[OURS])}. The NPV is "
            f"{share_range(shares[OURS] / shares[strongest] - 1)} above that of the {MEANINGS[strongest]}."
        )


def _on_the_milp(runs: MineRuns) -> Iterator[str]:
    parts = []
    for has_rules, pairs in runs.pairs.dropna(subset="true_gap").groupby("has_rules"):
        mines = counted(len(pairs), "small mine") + " with rules of digging" * bool(has_rules)
        parts.append(
            f"HiGHS proves the optimum of {mines}, and our worst true gap there is {share(pairs.true_gap.max())}."
        )
        if not has_rules and len(ratios := runs.races.time_ratio[np.isfinite(runs.races.time_ratio)]):
            times = " to ".join(dict.fromkeys(rounded(end, 2) for end in (ratios.min(), ratios.max())))
            parts.append(f"We prove {len(ratios)} of them too, in {times} times its time.")
    if parts:
        yield " ".join(["Is the plan right?", *parts])


def sections(runs: MineRuns, is_first: bool) -> Iterator[Part]:
    """If it `is_first`, the report has opened with its sentences."""
    if runs.all.empty:
        return
    yield Heading("The runs on mines")
    if not is_first:
        yield Points(sentences(runs))
    yield (
        "Every run had one core. Every schedule passed the checker, which runs the plant at its best. A proven gap is "
        "to the least bound that the checker recomputed for that mine. It is a share of that bound before any capital, "
        "while an NPV and the plots are after capital. A porphyry is made up, and its name gives its blocks, "
        "scenarios, periods and seed. Where a method had several seeds, an NPV and a gap are their means."
    )
    shown = runs.all[runs.all.family == MINES], runs.scale, runs.beside(*DESCENTS), runs.beside("milp")
    for rows, section in zip(shown, (_files, _scale, _question, _exact), strict=True):
        if rows.has_value.any():
            yield from section(runs, rows)


def details(runs: MineRuns) -> Iterator[Part]:
    if len(runs.all):
        yield from (Heading("Every mine"), _table(runs.all))


def _table(rows: pd.DataFrame) -> Grid:
    lines = [
        [
            row.instance,
            row.method,
            ": ".join(filter(None, [row.status.replace("_", " "), row.note])),
            millions(row.value),
            share(row.gap),
            time(row.seconds),
        ]
        for row in rows.itertuples()
    ]
    return Grid(["Mine", "Method", "Status", "NPV (millions)", "Proven gap", "Time"], lines, labels=3)


def _above(ours: float, theirs: float) -> str:
    if np.isnan(ours) or not theirs > 0:
        return NO_FIGURE
    size = share(abs(ours / theirs - 1))
    return "the same" if size == share(0.0) else f"{size} {'above' if ours > theirs else 'below'}"


def _course(axes: Any, row: Any, whole: float, look: dict[str, Any]) -> None:
    points = np.array([point.split() for point in row.history.split(";") if point], float).reshape(-1, 3)
    if len(points):
        seconds, value, bound = np.vstack([points, [row.seconds, points[-1, 1], row.bound]]).T
        axes.step(seconds, 100 * bound / whole, where="post", color="black", label="proven bound")
        axes.step(seconds, 100 * value / whole, where="post", markevery=[-1], zorder=3, **look)


def _courses(runs: MineRuns, rows: pd.DataFrame, name: str, caption: str, across: int) -> Picture:
    groups = list(rows[rows.has_value].groupby("instance", sort=False))[:12]
    page, panels = figures.panels(len(groups), across, height=3.4)
    for axes, (instance, own) in zip(panels, groups, strict=True):
        whole = own.bound.min() or 1.0
        for row in own.itertuples():
            if row.history:
                _course(axes, row, whole, runs.style(row.method))
            else:
                axes.plot(row.seconds, 100 * row.value / whole, ls="", markersize=7, **runs.style(row.method))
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
        "last two methods plan for a simpler mine, and their schedules are then valued in the true one. "
        f"Each had {duration(rows.time_limit.max())}."
    )
    shares = runs.shares(rows)
    ours = shares.get(OURS, pd.Series(np.nan, shares.index))
    lines = [
        [
            MEANINGS.get(name, name),
            millions(rows.value[rows.method == name].mean()),
            share_range(1 - own),
            NO_FIGURE if name == OURS or ours.isna().all() else share_range(1 - own / ours),
        ]
        for name, own in shares.items()
    ]
    yield Grid(["Method", "Mean NPV (millions)", "Below the bound", "Below millfeed schedule"], lines)
    yield _courses(runs, rows, "mine-paper.png", "NPV against time at the paper's setting, with the proven bound.", 3)


def _exact(runs: MineRuns, _: pd.DataFrame) -> Iterator[Part]:
    yield Heading("Against the exact MILP", 3)
    yield (
        "The optimum is known only where HiGHS proves it. Its time includes building the model with PuLP. "
        "Its gap is to its own bound, which millfeed cannot check."
    )
    lines = [
        [
            row.instance,
            row.status.replace("_", " "),
            time(row.seconds),
            share(1 - row.value / row.solver_bound) if row.solver_bound > 0 else NO_FIGURE,
            time(row.own_seconds),
            _above(row.own_value, row.value),
            share(row.own_gap),
        ]
        for row in runs.pairs.sort_values(["has_rules", "blocks", "seed"]).itertuples()
    ]
    header = ["Mine", "HiGHS", "Its time", "Its gap", "Our time", "Our NPV against its", "Our proven gap"]
    yield Grid(header, lines, labels=2)


def _files(runs: MineRuns, rows: pd.DataFrame) -> Iterator[Part]:
    rows = rows.sort_values("blocks", kind="stable")
    yield from (Heading("Mines from files", 3), _table(rows))
    first = rows.drop_duplicates("instance")
    if len(known := first[first.published.notna() | first.published_bound.notna()]):
        lines = [
            [
                row.instance,
                f"{row.blocks:,.0f}",
                _above(runs.ours.value.get(row.instance, np.nan), row.published),
                _above(runs.ours.bound.get(row.instance, np.nan), row.published_bound),
            ]
            for row in known.itertuples()
        ]
        yield Grid(
            ["Mine", "Blocks", "Our NPV against the listed schedule", "Our bound against the listed LP bound"], lines
        )
        yield Points(BESIDE_MINELIB)
    yield _courses(runs, rows, "mine-files.png", "Value and bound against time.", 2)
    for credit, own in first[first.credit != ""].groupby("credit"):
        yield f"The data of {series(own.instance)} are from {credit}"


def _scale(_: MineRuns, rows: pd.DataFrame) -> Iterator[Part]:
    yield Heading("Scale", 3)
    yield (
        "Memory is the most that the whole run added to the mine's own arrays. "
        "A mine that is small enough for branching has a bound that falls to the end."
    )
    lines = [
        [row.instance, time(row.seconds), time(row.bound_seconds), rounded(row.peak_mb), share(row.gap)]
        for row in rows.itertuples()
    ]
    yield Grid(["Mine", "Time", "The bound last fell at", "Memory (MB)", "Proven gap"], lines)
