from pathlib import Path
from typing import Any

import click

from instances import generators
from instances.mines.porphyry import generate_porphyry, true_porphyry
from instances.pit import generate_pit
from millfeed.commands import options
from toolkit.errors import InputError
from toolkit.names import counted

PLANT = {"blocks": 13_000, "modes": 2, "rocks": 2, "scarcity": 0.5, "seed": 0}
SETTINGS: dict[str, dict[str, Any]] = {  # what each family takes, with its defaults
    "paper": PLANT | {"spread": generators.SPREAD},
    "pit": PLANT | {"scenarios": 20, "periods": 10},
    "porphyry": {"blocks": 13_392, "seed": 0, "scenarios": 10, "periods": 6, "drill_spacing": None},
}


@click.command()
@click.option("--blocks", type=int, help="How many blocks.  [default: 13,000; for a porphyry, 13,392]")
@click.option("--modes", type=int, help="How many modes.  [default: 2]")
@click.option("--rocks", type=int, help="How many rock types.  [default: 2]")
@click.option("--seed", type=int, help="The same seed gives the same instance.  [default: 0]")
@click.option("--scarcity", type=float, help="Plant capacity over the tonnes available.  [default: 0.5]")
@click.option(
    "--family",
    type=click.Choice([*generators.FAMILIES, "pit", "porphyry"]),
    help="The kind of instance.  [default: general; with --scenarios, pit]",
)
@click.option("--spread", type=float, help="Of the log-grade of the paper family's ore.  [default: 0.6]")
@click.option(
    "--scenarios", type=int, help="Written as DIR/scenario-NN.csv.  [default: 20 for a pit, 10 for a porphyry]"
)
@click.option("--periods", type=int, help="How many periods.  [default: 10 for a pit, 6 for a porphyry]")
@click.option(
    "--drill-spacing", type=float, metavar="METRES", help="Condition a porphyry's scenarios on holes in DIR/truth.csv."
)
@click.option(
    "--out", type=options.PATH, required=True, metavar="DIR", help="Where to write plant.toml and blocks.csv."
)
@options.force
def generate(family: str | None, out: Path, force: bool, **flags: Any) -> None:
    """Write a seeded, made-up instance. A pit has a schedule to evaluate; a porphyry is a mine to schedule."""
    from instances.files.write import MARK, write_instance, write_porphyry

    given = {name: flag for name, flag in flags.items() if flag is not None}
    family = family or ("pit" if given.keys() & {"scenarios", "periods"} else "general")
    size = SETTINGS.get(family, PLANT)
    if extra := sorted(given.keys() - size.keys()):
        raise InputError(f"{_flag(extra[0])} is not for the {family} family, which takes {', '.join(map(_flag, size))}")
    size = {name: own for name, own in (size | given).items() if own is not None}
    comment = f"{MARK} --family {family} " + " ".join(f"{_flag(name)} {size[name]}" for name in sorted(size))
    if family == "porphyry":
        mine, site = generate_porphyry(**size), {name: size[name] for name in ("blocks", "periods", "seed")}
        plant = write_porphyry(mine, out, comment, force, true_porphyry(**site) if "drill_spacing" in size else None)
        following = f"schedule {plant}"
    elif family == "pit":
        pit = generate_pit(**size)
        columns = dict(zip("xyz", pit.position.T, strict=True)) | {"period": pit.period}
        first, scenarios = pit.scenarios[0], pit.scenarios
        plant = write_instance(first, out, comment=comment, extra=columns, scenarios=scenarios, force=force)
        following = f"evaluate {plant} {out / 'scenario-*.csv'}"
    else:
        click.echo(f"Wrote {write_instance(generators.generate(family, **size), out, comment=comment, force=force)}")
        return
    click.echo(f"Wrote {plant} and {counted(size['scenarios'], 'scenario')}. Next: millfeed {following}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
