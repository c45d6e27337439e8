import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import click

from instances.checker import confirmed
from millfeed import api
from millfeed.commands import options
from millfeed.methods import find_method
from toolkit.doubts import noticing
from toolkit.settings import Setting
from toolkit.writer import Writer, page_kind

EXAMPLE = Path(__file__).parents[1] / "examples" / "plant.toml"
PAGE = page_kind("a plan's page", "Mill feed plan for ")
LARGE = 1 << 22  # bytes
IGNORES_MINE = (
    "This plan ignores the [mine] table's periods and slopes, as if every block were dug already. "
    "`millfeed schedule` keeps them."
)


def _is_large(table: Path | None) -> bool:
    return table is not None and table.is_file() and table.stat().st_size > LARGE


@click.command()
@click.argument("plant_file", metavar="[PLANT.toml]", type=options.PATH, required=False)
@options.blocks
@options.settings
@options.method
@click.option("--against", metavar="NAME", help="Also run this method, such as pulp, and give the gap to its value.")
@click.option("--out", type=options.PATH, metavar="PLAN.csv", help="Write the plan: .csv, .tsv, .xlsx or .parquet.")
@options.report
@options.force
@options.as_json
@click.option("--gap", type=float, metavar="FRACTION", help="Let `certified` stop at this proven gap.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop with the best plan so far.")
def solve(
    plant_file: Path | None,
    blocks: Path | None,
    settings: tuple[Setting, ...],
    method: str,
    against: str | None,
    out: Path | None,
    report: Path | None,
    force: bool,
    as_json: bool,
    gap: float | None,
    time_limit: float | None,
) -> None:
    """Find the best plan for a plant and its blocks.

    With no plant file, it solves a small example that comes with millfeed.
    """
    from instances.files.keys.plant import read_plant
    from instances.files.model.feed import read_feed_model
    from instances.files.results.kinds import PLAN
    from instances.files.results.plan import write_plan
    from millfeed.pages.summary import comparison, summarise
    from millfeed.pages.wording import describe

    source = options.plant_or_example(plant_file, blocks, EXAMPLE)
    options.check_names(out, report)
    found = find_method(method)
    if against:
        find_method(against)
    with noticing() as noticed, ThreadPoolExecutor(1) as background:
        plant = read_plant(source, settings)
        writer = Writer([*plant.files, blocks], force)
        for path, kind in ((out, PLAN), (report, PAGE)):
            if path:
                writer.claim(path, kind)
        if found.compiled and _is_large(blocks or plant.file):
            background.submit(importlib.import_module, "numba")  # while Arrow, which frees the interpreter, parses
        model = read_feed_model(plant, blocks)
    model = replace(model, noticed=(*noticed.notes, *([IGNORES_MINE] if plant.mine else [])))
    with redirect_stdout(sys.stderr):  # a user's method may print
        plan = api.solve(model.instance, method, gap=gap, time_limit=time_limit)
        other = api.solve(model.instance, against, time_limit=time_limit) if against else None
    facts = summarise(model, plan, confirmed(model.instance, plan))
    if other is not None:
        facts["against"] = comparison(plan, other, confirmed(model.instance, other))
    with writer.together() as staged:
        if out:
            write_plan(staged(out), model, plan)
        if report:
            from millfeed.pages.plan import plan_page

            staged(report).write_text(plan_page(model, plan, facts), encoding="utf-8")
    options.show(facts, describe(facts), as_json)
