"""What a planner asks of the scheduler, answered from the studies' findings."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.report.mines import MineRuns, has_value
from benchmarks.report.numbers import NO_FIGURE, rounded, share, share_range
from benchmarks.runner.finding import ADDED, AT_LEAST, BEST_NPV, BODIES, COST, GAP, MILLION, NEAR_THE_BEST, NPV
from benchmarks.studies.real_study import PEER
from benchmarks.studies.rules import CPIT_FORM
from benchmarks.studies.stock import SECOND_MODE
from benchmarks.sweeps.mines import PAPERS_PITS
from toolkit.names import counted
from toolkit.pages.document import Grid, Heading, Part

MONEY_DIGITS = 4  # NPVs that are compared can agree in three digits
BEST_KNOWN = (
    "The best known NPV of a mine is the highest of any run in this report with no rules of digging and no stock. "
    "NPVs are in millions, and a proven gap is a share of the bound before any capital. "
    "Every schedule passed the checker, which also recomputed every bound. "
    "A case's figures are the worst of its seeds, on which the search was not tuned."
)


def best_known(runs: MineRuns, studies: pd.DataFrame) -> pd.Series:
    """Return each mine's highest NPV with no rules and no stock, in millions, from all that is stored."""
    timed, studied = runs.by_seed[has_value(runs.by_seed)], studies[studies.quantity == BEST_NPV]
    values = [
        *zip(timed.instance, timed.value / MILLION, strict=True),
        *zip(studied.mine, studied.measured, strict=True),
    ]
    return pd.DataFrame(values, columns=["mine", "npv"]).astype({"npv": float}).groupby("mine").npv.max()


def with_targets_set(studies: pd.DataFrame, best: pd.Series) -> pd.DataFrame:
    """Turn each target that is a share of the best known into an NPV."""
    studies, is_share = studies.copy(), studies.sense == NEAR_THE_BEST
    for row in studies[is_share].itertuples():
        known = best.get(row.mine, np.nan)
        detail = f"{row.detail}; the target is {100 * row.target:g}% of the best known"
        sense = "" if np.isnan(known) else AT_LEAST
        studies.loc[row.Index, ["sense", "target", "detail"]] = (
            sense,
            row.target * known,
            detail if sense else row.detail,
        )
    return studies


class _Question(NamedTuple):
    study: str
    heading: str
    method: str
    columns: dict[str, tuple[str, Callable[[float], str]]]  # by title: the figure, and how it is written
    answer: Callable[[pd.DataFrame], str]


class Questions:
    def __init__(self, studies: pd.DataFrame, best: pd.Series) -> None:
        self.asked = [(one, cases) for one in QUESTIONS if len(cases := _cases(studies, one.study, best))]

    def sentences(self) -> list[str]:
        answered = [(one, cases[cases[NPV].notna()]) for one, cases in self.asked]
        return [f"{one.heading} {one.answer(cases)}" for one, cases in answered if len(cases)]

    def sections(self) -> Iterator[Part]:
        if self.asked:
            yield from (Heading("What a planner asks"), BEST_KNOWN)
        for one, cases in self.asked:
            yield from (Heading(one.heading, 3), one.method)
            rows = [
                [str(case), *(write(row[figure]) for figure, write in one.columns.values())]
                for case, row in cases.iterrows()
            ]
            yield Grid(["Case", *one.columns], rows, name=one.study)
            for case, row in cases[cases[NPV].isna()].iterrows():
                yield f"{case}: {row.detail}."


def _cases(studies: pd.DataFrame, study: str, best: pd.Series) -> pd.DataFrame:
    """Return a row for each case and a column for each quantity, with some figures that follow from them."""
    own = studies[(studies.study == study) & (studies.mine != "")]
    own = own[~own.mine.astype(str).str.endswith(CPIT_FORM)]
    if own.empty:
        return own
    named = own[own.quantity == NPV].set_index("case")[["mine", "detail"]]
    measured = own.pivot(index="case", columns="quantity", values="measured")
    cases = named.join(measured.reindex(columns=[NPV, GAP, BODIES, COST, ADDED, *SECOND_MODE]))
    known = cases.mine.map(best).astype(float)
    return cases.assign(
        known=known,
        loss=1 - cases[NPV] / known,
        gain=cases[NPV] / known - 1,
        gain_if_added=cases[ADDED] / known - 1,
        gap=cases[GAP] / 100,
        cost=cases[COST] / 100,
    )


def _money(amount: float) -> str:
    return rounded(amount, MONEY_DIGITS)


def _count(count: float) -> str:
    return NO_FIGURE if np.isnan(count) else f"{count:,.0f}"


def _mines(cases: pd.DataFrame) -> str:
    return counted(cases.mine.nunique(), "mine")


def _of_pushbacks(cases: pd.DataFrame) -> str:
    return (
        f"On {_mines(cases)}, the pushbacks that millfeed designs cost at most {share_range(cases.cost)}. "
        f"Their schedules have a proven gap of {share_range(cases.gap)}."
    )


def _of_rules(cases: pd.DataFrame) -> str:
    widest = cases.drop_duplicates("mine", keep="last")
    loss = f"are {share_range(widest.loss)} under the best known with neither, and " * bool(widest.loss.notna().all())
    return (
        f"On {_mines(widest)}, schedules with both {loss}have a proven gap of {share_range(widest.gap)}. "
        f"They are in {_count(widest[BODIES].min())} to {_count(widest[BODIES].max())} separate bodies of rock."
    )


def _of_stock(cases: pd.DataFrame) -> str:
    return (
        f"On {_mines(cases)}, it adds {share_range(cases.gain)} to the NPV if the schedule plans for it, and "
        f"{share_range(cases.gain_if_added)} if it is added afterwards."
    )


def _of_short_runs(cases: pd.DataFrame) -> str:
    several = cases[cases.mine.isin([pit.name for pit in PAPERS_PITS]) & ~cases.index.str.contains("further")]
    several = several if len(several) else cases
    by_length = several.groupby([case.rpartition(", ")[2] for case in several.index], sort=False).loss.max()
    losses = ", and ".join(f"{share(loss)} after {length}" for length, loss in by_length.items())
    return f"On {_mines(several)} of the paper's size, the worst seed is short of the best known by {losses}."


def _of_the_study(cases: pd.DataFrame) -> str:
    is_peer = cases.index.str.contains(PEER)
    own = cases[~is_peer & ~cases.index.str.contains("further")].drop_duplicates("mine")
    losses = share_range(own.loss)
    answer = f"In {counted(len(own), 'case')}, the shortest run's worst seed is {losses} short of the best known."
    for case, row in cases[is_peer].iterrows():
        answer += f" On {str(case).replace(f', {PEER},', f', the {PEER} in HiGHS is {share(row.loss)} short after')}."
    return answer


QUESTIONS = (
    _Question(
        "real-study",
        "How soon does a real study have a good plan?",
        "Each run had two cores, after compiling, and each figure is the worst of three seeds. A further run starts "
        "from the best of those, and the best known is that of the same case. marvin-study is marvin with two plants, "
        "a stockpile, a steady fleet and a life to choose. A varied case moves a price, the limits and the fleet by a "
        "fifth. The panel MILP is what planning tools solve for given pushbacks. It had six runs of one core, and its "
        "row is the best. The checker values its schedule with millfeed's own plant and stock decisions.",
        {"NPV": (NPV, _money), "Under the best known": ("loss", share), "Proven gap": ("gap", share)},
        _of_the_study,
    ),
    _Question(
        "pushbacks",
        "What do pushbacks cost?",
        "Each case gives the seconds for the design, and then for a fresh schedule of it, on two cores. The proven gap "
        "is for those pushbacks. The most that they cost is to the bound with no pushbacks and no width, which a short "
        "run leaves loose. It too is a share of a bound before capital. The bound of marvin-study ignores that "
        "its piles mix.",
        {
            "NPV": (NPV, _money),
            "Proven gap": ("gap", share),
            "They cost at most": ("cost", share),
            "Bodies": (BODIES, _count),
        },
        _of_pushbacks,
    ),
    _Question(
        "rules",
        "What do a mining width and a sinking rate cost?",
        "These schedules have no pushbacks. Widths are in cells, and sinking rates in benches. Each run had two cores, "
        "unless its case says one. The bound ignores the width, so the gap includes what that costs. Bodies are "
        "counted period by period.",
        {
            "NPV": (NPV, _money),
            "Under the best known": ("loss", share),
            "Proven gap": ("gap", share),
            "Bodies": (BODIES, _count),
        },
        _of_rules,
    ),
    _Question(
        "stock",
        "What is a stockpile worth?",
        "Rehandling costs 0.5 a tonne, the stock has no limit, and millfeed chooses three bands. Each run had one "
        "core. Every value is that of piles that mix. A second mode's worth is what both modes earn over the better "
        "one alone, each on its best seed.",
        {
            "Best known": ("known", _money),
            "Stock added afterwards": (ADDED, _money),
            "Planned with stock": (NPV, _money),
            "Its proven gap": ("gap", share),
            "Second mode, no stock": (SECOND_MODE[0], rounded),
            "Second mode, with stock": (SECOND_MODE[1], rounded),
        },
        _of_stock,
    ),
    _Question(
        "short-runs",
        "How long must one wait?",
        "Each run had two cores, after compiling. A porphyry has the paper's setting, but for what its case names. A "
        "further run has one seed, and starts from the best of the short ones.",
        {"NPV": (NPV, _money), "Under the best known": ("loss", share), "Proven gap": ("gap", share)},
        _of_short_runs,
    ),
)
