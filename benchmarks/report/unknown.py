"""The studies of what is not known of a deposit."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from benchmarks.report.numbers import NO_FIGURE, rounded
from benchmarks.studies import unknown
from toolkit.names import series
from toolkit.pages.document import Grid, Heading, Part

INTERVALS = "Each figure is a mean over the deposits, with its 95% interval in brackets. Nothing was tuned on them."


class _Section(NamedTuple):
    heading: str
    case: str  # what the cases differ in
    method: str
    headline: str  # the quantity that answers the heading
    answer: str  # a sentence, with places for the cases and for that quantity's figures


SECTIONS = {
    unknown.WITHIN: _Section(
        "What if the grade varies within a block?",
        "Coefficient of variation",
        f"These are {len(unknown.FAMILY_SEEDS)} deposits of the paper's family and size. Each block is eight "
        "parcels. The gain is over blocks of one grade.",
        f"{unknown.GREEDY_GAP} {unknown.AMPLE}, %",
        "With a variation of {cases}, the greedy loses {figures} on a plant with ample hours.",
    ),
    unknown.UNSEEN: _Section(
        "Does planning on scenarios beat planning on the mean?",
        "Scenarios planned on",
        f"These are {len(unknown.DEPOSITS)} porphyries at the paper's setting. One plan is made on the scenarios, and "
        f"one on their mean, each for 5 s on one core. Both are then valued in {unknown.UNSEEN_SCENARIOS} other "
        "scenarios of the same deposit. The gain in a plan's own scenarios flatters it.",
        unknown.UNSEEN_GAIN,
        "With {cases} scenarios, it gains {figures} in unseen ones.",
    ),
    unknown.DRILLING: _Section(
        "What is closer drilling worth?",
        "Metres between holes",
        f"These are {len(unknown.DEPOSITS)} true porphyries at the paper's setting. A plan is made for 5 s on one "
        f"core, on {unknown.DRILLED_SCENARIOS} scenarios that honour the holes, and is valued in the true deposit. "
        "The ceiling is proved from those scenarios alone, as by the uncertainty command, so it includes their gaps. "
        "Those are only a sample of the deposits that the holes allow, so the true loss can be above it. "
        "The scenarios have the true variogram, and know the true cut-off levels of its fields.",
        unknown.LOSS,
        "With holes at {cases} m, a plan earns {figures} less in the true deposit than one that knows it.",
    ),
}


def sentences(studies: pd.DataFrame) -> Iterator[str]:
    for study, section in SECTIONS.items():
        if len(rows := studies[(studies.study == study) & (studies.quantity == section.headline)]):
            figures = series(f"{rounded(row.measured, 2)}% ({row.detail})" for row in rows.itertuples())
            yield f"{section.heading} {section.answer.format(cases=series(rows.case.astype(str)), figures=figures)}"


def sections(studies: pd.DataFrame) -> Iterator[Part]:
    for study, section in SECTIONS.items():
        if (rows := studies[(studies.study == study) & studies.measured.notna()]).empty:
            continue
        cells = {(row.case, row.quantity): f"{rounded(row.measured)} ({row.detail})" for row in rows.itertuples()}
        quantities = list(rows.quantity.unique())
        table = [[str(case), *(cells.get((case, one), NO_FIGURE) for one in quantities)] for case in rows.case.unique()]
        yield from (Heading(section.heading), f"{section.method} {INTERVALS}")
        yield Grid([section.case, *(one[0].upper() + one[1:] for one in quantities)], table, name=study)
