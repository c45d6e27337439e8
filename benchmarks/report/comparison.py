"""One method against each other one. It is the same for plants, set-ups and mines."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report import anytime, statistics
from benchmarks.report.numbers import NO_FIGURE, rounded, share
from benchmarks.report.runs import each_plant_once, is_users
from benchmarks.report.seeds import NO_PLAN, over_seeds
from benchmarks.runner.cases import SEARCHED
from instances.checker import TOLERANCE
from toolkit.errors import InputError
from toolkit.names import counted, series, suggestion
from toolkit.pages.document import Grid, Heading, Part

SIGNIFICANT, SMALLEST_P = 0.05, 1e-4
METHOD = (
    f"On each instance that both ran on, a method wins if its gap is smaller by more than {TOLERANCE:g}. Its lead is "
    "the other's gap minus its own. An instance is one observation, with the mean gap of its seeds, and a run with no "
    "answer in time has a gap of 100%. Instances that were drawn alike from one seed, as at several sizes, are not "
    "independent, so only the first counts. p is from Wilcoxon's two-sided signed-rank test, with Holm's correction "
    "for the rows of its table."
)
HEADER = ("Against", "Instances", "Wins", "Ties", "Losses", "Median lead", "95% interval", "p")


def check_focus(focus: str | None, methods: Collection[str]) -> None:
    if focus is not None and focus not in methods:
        raise InputError(f"--focus: there is no method {focus!r} here; {suggestion(focus, methods)}")


@dataclass
class Comparison:
    """The runs on one kind of instance, with a row for each seed."""

    kind: str  # in words, such as "plants"
    name: str  # for its files
    runs: pd.DataFrame
    style: Callable[[str], dict[str, Any]]
    focus: str | None  # as it was asked for
    usual: str  # the focus where neither that nor any user's method ran

    def __post_init__(self) -> None:
        self.runs = self.runs[(self.runs.status != "skipped") & (self.runs.family != SEARCHED)]
        self.methods: list[str] = list(self.runs.method.unique())
        wanted = [self.focus, *filter(is_users, self.methods), self.usual, *self.methods]
        self.subject = next((name for name in wanted if name in self.methods), "")

    @cached_property
    def observed(self) -> pd.DataFrame:
        return over_seeds(self.runs).fillna({"gap": NO_PLAN})

    @cached_property
    def results(self) -> dict[str, statistics.Paired]:
        return self._paired(self.observed)

    def _paired(self, observed: pd.DataFrame) -> dict[str, statistics.Paired]:
        pairs, own = {}, observed[observed.method == self.subject]
        for other in (name for name in self.methods if name != self.subject):
            theirs = observed[observed.method == other].set_index("instance").gap
            shared = each_plant_once(own[own.instance.isin(theirs.index)]).set_index("instance").gap
            if len(shared):
                pairs[other] = statistics.paired(shared, theirs[shared.index])
        return dict(zip(pairs, statistics.with_holm(list(pairs.values())), strict=True))

    def sentence(self) -> str:
        verdicts: dict[str, list[str]] = {"is better than": [], "is worse than": [], "cannot be told from": []}
        better, worse, undecided = verdicts.values()
        for other, found in self.results.items():
            (undecided if not found.p < SIGNIFICANT else better if found.is_ahead else worse).append(other)
        parts = [f"{verdict} {series(names)}" for verdict, names in verdicts.items() if names]
        instances = counted(int((self.observed.method == self.subject).sum()), "instance")
        return f"On {self.kind}, {self.subject} ran on {instances}. At the 5% level, it {'; it '.join(parts)}."

    def sections(self, level: int = 2) -> Iterator[Part]:
        has_course = self._has_course(self.subject)
        if self.results or has_course:
            yield Heading(f"{self.subject} against the others, on {self.kind}", level)
        if self.results:
            yield METHOD
            lines = [[other, *_cells(found)] for other, found in self.results.items()]
            yield Grid(HEADER, lines, name=f"{self.name}-paired")
        if has_course or any(self._has_course(name) for name in self.methods if is_users(name)):
            yield from anytime.sections(self.runs, self._on_the_subjects_instances(), self.style, self.name)

    def by_family(self) -> Iterator[Part]:
        if self.results and self.observed.family.nunique() > 1:
            yield Heading(f"{self.subject} against the others, by family of {self.kind}")
            lines = [
                [family, other, *_cells(found)]
                for family, own in self.observed.groupby("family", sort=False)
                for other, found in self._paired(own).items()
            ]
            yield "The test is corrected within each family."
            yield Grid(["Family", *HEADER], lines, labels=2, name=f"{self.name}-paired-by-family")

    def _has_course(self, method: str) -> bool:
        return bool((self.runs.history[self.runs.method == method] != "").any())

    def _on_the_subjects_instances(self) -> list[str]:
        """Return the subject, and the methods that ran on all of its instances."""
        own = set(self.runs.instance[self.runs.method == self.subject])
        others = [name for name in self.methods if own <= set(self.runs.instance[self.runs.method == name])]
        return list(dict.fromkeys([self.subject, *others]))


def _cells(found: statistics.Paired) -> list[str]:
    counts = found.wins + found.ties + found.losses, found.wins, found.ties, found.losses
    p = NO_FIGURE if np.isnan(found.p) else f"under {SMALLEST_P:g}" if found.p < SMALLEST_P else rounded(found.p, 2)
    return [*(f"{count:,}" for count in counts), share(found.median), statistics.interval_text(found.interval), p]


def tuning(tried: pd.DataFrame | None, results: pd.DataFrame) -> Iterator[Part]:
    """`tried` has the runs of tuning.csv."""
    if tried is None or tried.empty:
        return
    reported = results[results.params != ""].drop_duplicates("method")
    is_tuned = [tried.method.str.startswith(f"{name} (").any() for name in reported.method]
    choices = [f"{row.method} then ran with {row.params}" for row in reported[is_tuned].itertuples()]
    yield Heading("Tuning")
    yield f"Each combination ran once on instances that no other part of this report uses. {series(choices)}."
    gaps = tried.gap.fillna(NO_PLAN).groupby(tried.method, sort=False)
    lines = [[str(name), f"{len(own):,}", share(own.mean())] for name, own in gaps]
    yield Grid(["Combination", "Instances", "Mean gap"], lines, name="tuning")
