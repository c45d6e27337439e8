import time
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from instances.checker import TOLERANCE
from instances.instance import as_limit
from millfeed import pits as api
from millfeed import scheduling
from millfeed.commands import options
from millfeed.commands.rescue import keep_earlier, rescuing
from millfeed.commands.schedule import BETWEEN_LINES, EXAMPLE, EXAMPLE_SECONDS, LEAST_SHARE
from toolkit.arrays import Floats, Integers
from toolkit.doubts import note, noticing
from toolkit.errors import InputError, log
from toolkit.pages.document import Points, as_text, figure
from toolkit.settings import Setting
from toolkit.signals import uninterrupted
from toolkit.writer import Writer, is_same_file

if TYPE_CHECKING:
    from instances.files.keys.pushbacks import PushbackKeys
    from instances.files.model.mine import MineModel

PAGE = options.page_kind("a page of pits", "Nested pits of ")
FORMS = "--factors must be a list such as 0.5,0.75,1 or a range such as 0.3:1.2:0.05"


@click.command()
@click.argument("plant_file", metavar="[PLANT.toml]", type=options.PATH, required=False)
@options.scenarios
@options.blocks
@options.settings
@click.option("--factors", metavar="A,B,...|FIRST:LAST:STEP", help="The revenue factors.  [default: 0.125:1.1:0.025]")
@click.option("--pushbacks", type=click.IntRange(1, api.MOST_DESIGNED), metavar="N", help="Design at most so many.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="For that design.  [default: 60]")
@click.option("--out", type=options.PATH, metavar="FILE.csv", help="Write each block's shell and pushback.")
@options.report
@options.force
@options.as_json
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option(
    "--steps", type=click.IntRange(1), help="A budget of moves, with which a seed gives the same design again."
)
@options.workers
def pits(
    plant_file: Path | None,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    factors: str | None,
    pushbacks: int | None,
    time_limit: float | None,
    out: Path | None,
    report: Path | None,
    force: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Find the nested pits by revenue factor, and design pushbacks.

    Each pushback keeps the slopes and mine.width. They are chosen for the NPV of their own schedule, and any that
    the plant file already names are ignored. With no plant file, it shows a small example.
    Ctrl-C keeps the best design so far.
    """
    from instances.files.results.design import claim_pits, write_pits
    from millfeed.commands.handover import Checked, mine_name
    from millfeed.pages.ground import ground_facts, ground_lines
    from millfeed.pages.pits import describe, pit_facts, pits_page

    began, chosen = time.monotonic(), api.FACTORS if factors is None else _factors(factors)
    options.check_names(out, report)
    if pushbacks is None and (time_limit is not None or given["steps"] is not None):
        raise click.UsageError("--time-limit and --steps are for the design of pushbacks; give --pushbacks too.")
    if time_limit is not None:
        as_limit("time_limit", time_limit)
    if plant_file is None:
        if blocks is not None:
            raise click.UsageError("--blocks needs a plant file too. `millfeed init` writes one.")
        log.info(f"No plant file was given, so this is the made-up example, {EXAMPLE}")
    with noticing() as noticed:
        model, keys = _read(plant_file or EXAMPLE, scenarios, blocks, settings, pushbacks)
    model = replace(model, noticed=tuple(noticed.notes))
    writer = Writer([*model.files, _unless_redesigned(keys.path, out, pushbacks)], force)
    if out:
        claim_pits(writer, out, model)
    if report:
        writer.claim(report, PAGE)
    if not as_json:
        click.echo(as_text([Points(ground_lines(ground_facts(model)))]) + "\n")
    nested, design, scheduled = api.nested_pits(model.mine, chosen, _revenue(model)), None, None
    if pushbacks:
        if time_limit is None and given["steps"] is None:
            time_limit = scheduling.TIME_LIMIT if plant_file else EXAMPLE_SECONDS
        left = time_limit and max(time_limit - (time.monotonic() - began), LEAST_SHARE * time_limit)
        try:
            design = api.design_pushbacks(model.mine, pushbacks, left, progress=_Lines(), **given, **keys.rules)
        except InputError as error:
            raise InputError(f"{model.inputs[0]}: {error}") from None
    with uninterrupted("Checking and writing the pushbacks first; press Ctrl-C again to lose them."), noticing():
        if design:
            model = replace(model, mine=design.mine)
            scheduled = Checked.of(model, design.schedule).facts
        facts = pit_facts(model, nested, scheduled)
        title = mine_name(plant_file) if plant_file else "the example"
        rescue = partial(rescuing, "design", partial(_save, model=model, shell=nested.shell, facts=facts))
        try:
            if out:
                with rescue() if design else nullcontext():
                    facts["notes"] += _keep_an_earlier_design(out, model, facts)
                    write_pits(writer, out, model, nested.shell, facts["expected_npv"])
            if report:
                with rescue() if design and not out else nullcontext():
                    writer.write_text(report, pits_page(title, model, nested, facts, scheduled))
        finally:
            options.show(facts, describe(facts, scheduled), as_json)
    if design and design.schedule.status == "interrupted":
        raise KeyboardInterrupt


def _unless_redesigned(pushback_file: Path | None, out: Path | None, pushbacks: int | None) -> Path | None:
    """Return the file of mine.pushback, as an input; or None if it is our own design, and a new one replaces it."""
    from instances.files.results.design import own_design

    if not (pushback_file and out and out.exists() and is_same_file(out, pushback_file)):
        return pushback_file if pushback_file and pushback_file.exists() else None
    if not pushbacks:
        raise InputError(f"{out}: it holds mine.pushback, which this would lose; give --pushbacks, or another name")
    if own_design(out) is None:
        cause = "it holds mine.pushback, and nothing shows that to be a design of `pits` that nobody has edited"
        raise InputError(f"{out}: {cause}; choose another name, or move that file away")
    return None


def _keep_an_earlier_design(out: Path, model: "MineModel", facts: dict[str, Any]) -> list[str]:
    """Copy the design that is about to be replaced, if it is better or may be. Return a note that says so."""
    from instances.files.results.design import TABLE, has_pushbacks, mine_of_design, own_design, record_path

    if not (TABLE.has(out) and has_pushbacks(out)):
        return []
    record, npv = own_design(out), facts["expected_npv"]
    if record and npv is not None and record.mine == mine_of_design(model.mine):
        if record.expected_npv <= npv + TOLERANCE * abs(npv):
            return []
        held = f"a better design of this mine, worth {figure(record.expected_npv)}"
    elif npv is None or facts["status"] == "interrupted":
        held = "a design"
    else:
        return []
    note(text := f"{out} held {held}. It is kept as {keep_earlier(out, record_path)}.")
    return [text]


def _save(path: Path, model: "MineModel", shell: Integers, facts: dict[str, Any]) -> None:
    from instances.files.results.design import claim_pits, write_pits

    claim_pits(writer := Writer(), path, model)
    write_pits(writer, path, model, shell, facts["expected_npv"])


class _Lines:
    """The estimate on standard error, as it improves."""

    due = 0.0

    def __call__(self, seconds: float, estimate: float) -> None:
        if seconds >= self.due:
            self.due = seconds + max(BETWEEN_LINES, seconds / 10)
            log.info(f"{seconds:6.1f} s  estimate {figure(estimate)}")


def _factors(text: str) -> Floats:
    try:
        if ":" not in text:
            return api.as_factors([float(one) for one in text.split(",")])
        first, last, step = map(float, text.split(":"))
        if not (step > 0 and 0 <= (steps := (last - first) / step) < 1e6):
            raise ValueError(text)
        return api.as_factors((first + step * np.arange(int(steps + 1e-9) + 1)).round(12))
    except InputError as error:
        raise InputError(f"--{error}") from None
    except ValueError:
        raise InputError(f"{FORMS}, not {text[:40]!r}") from None


def _read(
    path: Path,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    pushbacks: int | None,
) -> tuple["MineModel", "PushbackKeys"]:
    """Return the model with no pushbacks, and the keys that the plant file has for them."""
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.keys.pushbacks import PushbackKeys
    from instances.files.model.mine import read_mine_model

    if (plant := read_unless_minelib(path, settings)) is None or plant.mine is None:
        return read_mine_model(plant or path, scenarios, blocks), PushbackKeys()
    if pushbacks and plant.mine.rules.width is None:
        note(f"{path}: mine.width is not given, so a pushback may be as narrow as one cell")
    without = replace(plant, mine=replace(plant.mine, pushbacks=PushbackKeys()))
    return read_mine_model(without, scenarios, blocks), plant.mine.pushbacks


def _revenue(model: "MineModel") -> Floats | None:
    """Return what the metals earn after royalty; or, in a mode with a column of values, any value above 0."""
    if model.plant is None or not model.plant.recovered_metals:
        return None
    plant, found = model.plant, []
    has_values = [mode.value is not None for mode in plant.modes.values()]
    for one in model.scenarios:
        revenues = [
            one.deposit.recovered(name) * plant.metals[name].after_royalty[0] for name in plant.recovered_metals
        ]
        found.append(np.where(has_values, one.instance.value, np.sum(revenues, axis=0)).clip(min=0))
    return np.array(found)
