from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from millfeed import comparing, scheduling
from millfeed.commands import options
from toolkit.doubts import noticing, read_each, silently
from toolkit.errors import InputError
from toolkit.names import listing
from toolkit.settings import Setting, alternatives, in_words
from toolkit.signals import uninterrupted

if TYPE_CHECKING:
    from instances.files.model.mine import MineModel
    from millfeed.sensitivity import Change

MOST_CASES = 100
BASE = "base"


class _Source(NamedTuple):
    path: Path
    varied: tuple[Setting, ...]
    label: str  # for the page


@click.command()
@click.argument("plant_files", metavar="PLANT.toml...", type=options.PATH, nargs=-1, required=True)
@click.option("--vary", multiple=True, metavar="KEY=V1,V2,...", help="Make a case for each value of this key.")
@click.option("--sensitivity", type=float, metavar="PERCENT", help="Move each price and cost up and down by this.")
@options.settings
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each case.  [default: 60]")
@click.option("--gap", type=float, metavar="FRACTION", help="Stop each case at this proven gap.")
@click.option("--out", type=options.PATH, metavar="DIR", help="Write the table, and each case's schedule and proof.")
@options.report
@options.force
@options.as_json
@options.seed
@options.steps
@options.workers
@options.scheduler
def compare(
    plant_files: tuple[Path, ...],
    vary: tuple[str, ...],
    sensitivity: float | None,
    settings: tuple[Setting, ...],
    time_limit: float | None,
    out: Path | None,
    report: Path | None,
    force: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Schedule several cases of a mine, and prove how far each differs from the first.

    Give two or more plant files, or one with --vary or --sensitivity. Ctrl-C keeps the cases that are finished.
    """
    from millfeed.outputs.cases import CaseFiles
    from millfeed.outputs.schedule import Checked
    from millfeed.pages.cases.facts import case_facts
    from millfeed.pages.cases.sensitivity import sensitivity_facts
    from millfeed.pages.cases.words import describe
    from millfeed.production import Production

    options.check_names(None, report)
    changes, unvaried = ([], []) if sensitivity is None else _changes(plant_files, vary, settings, sensitivity)
    sources = {BASE: _Source(plant_files[0], (), BASE)} if changes else _sources(plant_files, vary)
    sources |= {one.name: _Source(plant_files[0], one.settings, one.name) for one in changes}
    models = dict(zip(sources, read_each(partial(_read, settings=settings), sources.values()), strict=True))
    _refuse_mixed_money(models)
    files = CaseFiles(models, out, report, force)
    files.claim()
    if time_limit is None and given["steps"] is None:
        time_limit = scheduling.TIME_LIMIT
    productions = {name: Production(model) for name, model in models.items() if not model.mine.options}
    mines = {name: model.mine for name, model in models.items()}
    on_plan = {name: production.add for name, production in productions.items()}
    cases = comparing.compare(mines, time_limit, on_plan=on_plan, are_variants=bool(changes), **given)
    with uninterrupted("Writing the cases first; press Ctrl-C again to lose them."), noticing():
        checked = {
            case.name: Checked.summarised(models[case.name], case.schedule, case.check, productions[case.name])
            if case.name in productions
            else Checked.of(models[case.name], case.schedule)
            for case in cases
            if case.schedule and case.check
        }
        has_a_curve = len(plant_files) == len(vary) == 1
        varied = [source.varied[0] for source in sources.values()] if has_a_curve else []
        summaries = {name: own.facts for name, own in checked.items()}
        labels = {name: source.label for name, source in sources.items()}
        facts = case_facts(cases, models, summaries, varied, files.schedules, labels)
        facts |= sensitivity_facts(facts, changes, unvaried)
        try:
            files.write(checked, facts)
        finally:
            options.show(facts, describe(facts), as_json)
    if any(case.status == comparing.INTERRUPTED for case in cases):
        raise KeyboardInterrupt
    if any(case.status == comparing.FAILED for case in cases):
        raise SystemExit(1)


def _changes(
    plant_files: tuple[Path, ...], vary: tuple[str, ...], settings: tuple[Setting, ...], percent: float
) -> tuple[list["Change"], list[str]]:
    """Return the cases of a sensitivity table, and the figures that have none."""
    from instances.files.keys.plant import read_plant
    from millfeed.sensitivity import changes_of, left_out

    if len(plant_files) > 1 or vary:
        raise click.UsageError("--sensitivity takes one plant file, and no --vary.")
    with silently():  # each case is read again
        plant = read_plant(plant_files[0], settings)
    if plant.mine is None or not (changes := changes_of(plant, percent)):
        raise InputError(f"{plant.path}: --sensitivity needs a [mine] table, and some price, cost or capital to vary")
    return changes, left_out(plant)


def _sources(plant_files: tuple[Path, ...], vary: tuple[str, ...]) -> dict[str, _Source]:
    """Return every combination of a file and the varied values, by the name of its case."""
    from millfeed.pages.cases.facts import label_of

    axes = [alternatives(text, "--vary") for text in vary]
    for key, count in Counter(axis[0].key for axis in axes).items():
        if count > 1:
            raise InputError(f"--vary {key}: it is given twice; list all its values at once")
    sources: dict[str, _Source] = {}
    for (label, path), *varied in product(_labelled(plant_files), *axes):
        file = label if len(plant_files) > 1 else ""
        name = "; ".join(filter(None, [file, in_words(varied)]))
        if name in sources:
            raise InputError(f"the case {name!r} is given twice")
        if len(sources) == MOST_CASES:
            raise InputError(f"there are more cases than the limit of {MOST_CASES}")
        sources[name] = _Source(path, tuple(varied), label_of(file, varied))
    if len(sources) < 2:
        raise click.UsageError("There is only one case. Give two or more plant files, or --vary KEY=V1,V2.")
    return sources


def _labelled(paths: tuple[Path, ...]) -> list[tuple[str, Path]]:
    """Return each file after the shortest kind of name that tells them all apart."""
    for labels in ([path.stem for path in paths], [path.resolve().parent.name for path in paths]):
        if len(set(labels)) == len(paths):
            return list(zip(labels, paths, strict=True))
    return [(path.as_posix(), path) for path in paths]


def _read(source: _Source, settings: tuple[Setting, ...]) -> "MineModel":
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.model.mine import read_mine_model

    varied = {one.key for one in source.varied}
    own = [*(one for one in settings if one.key not in varied), *source.varied]
    with noticing() as noticed:
        model = read_mine_model(read_unless_minelib(source.path, own) or source.path)
    return replace(model, noticed=tuple(noticed.notes))


def _refuse_mixed_money(models: dict[str, "MineModel"]) -> None:
    currencies = {model.plant.currency for model in models.values() if model.plant and model.plant.currency}
    if len({currency.casefold() for currency in currencies}) > 1:
        raise InputError(f"the cases' values cannot be compared, as they are in {listing(sorted(currencies))}")
