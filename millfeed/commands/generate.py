from pathlib import Path
from typing import Any

import click

from instances import generators
from instances.pit import generate_pit
from millfeed.commands import options
from toolkit.errors import InputError

MARK = "Made by: millfeed generate"


@click.command()
@click.option("--blocks", type=int, default=13_000)
@click.option("--modes", type=int, default=2)
@click.option("--rocks", type=int, default=2)
@click.option("--seed", type=int, default=0)
@click.option("--scarcity", type=float, default=0.5, help="Plant capacity over the tonnes available.")
@click.option(
    "--family", type=click.Choice([*generators.FAMILIES, "pit"]), help="[default: general; with --scenarios, pit]"
)
@click.option("--spread", type=float, help="Of the log-grade of the paper family's ore.  [default: 0.6]")
@click.option("--scenarios", type=int, help="Scenarios of a 3-D pit, written as DIR/scenario-NN.csv.  [default: 20]")
@click.option(
    "--periods", type=int, help="Periods of the pit's schedule, written as the column `period`.  [default: 10]"
)
@click.option(
    "--out", type=options.PATH, required=True, metavar="DIR", help="Where to write plant.toml and blocks.csv."
)
def generate(family: str | None, scenarios: int | None, periods: int | None, out: Path, **size: Any) -> None:
    """Write a seeded, made-up instance."""
    from instances.files.write import block_columns, write_instance
    from toolkit.tables.write import write_table

    size = {name: given for name, given in size.items() if given is not None}
    staged = scenarios is not None or periods is not None
    family = family or ("pit" if staged else "general")
    if staged and family != "pit":
        raise InputError(f"--scenarios and --periods are for the pit family, not {family}")
    if "spread" in size and family != "paper":
        raise InputError(f"--spread is for the paper family, not {family}")
    _spare_users_files(out)
    comment = f"{MARK} --family {family} " + " ".join(f"--{name} {size[name]}" for name in sorted(size))
    if family != "pit":
        click.echo(f"Wrote {write_instance(generators.generate(family, **size), out, comment=comment)}")
        return
    scenarios, periods = 20 if scenarios is None else scenarios, 10 if periods is None else periods
    pit = generate_pit(scenarios=scenarios, periods=periods, **size)
    tables = [out / f"scenario-{number + 1:0{max(2, len(str(scenarios)))}}.csv" for number in range(scenarios)]
    extra = dict(zip("xyz", pit.position.T, strict=True)) | {"period": pit.period}
    plant = write_instance(
        pit.scenarios[0], out, comment=f"{comment} --scenarios {scenarios} --periods {periods}", extra=extra
    )
    for table, scenario in zip(tables, pit.scenarios, strict=True):
        write_table(table, block_columns(scenario))
    click.echo(f"Wrote {plant} and {scenarios} scenario(s). Next: millfeed evaluate {plant} {out / 'scenario-*.csv'}")
    if stale := sorted(set(out.glob("scenario-*.csv")) - set(tables)):
        click.echo(f"Warning: {len(stale)} older scenario file(s) remain, such as {stale[0]}", err=True)


def _spare_users_files(out: Path) -> None:
    """Only what this command wrote may be written over."""
    plant = out / "plant.toml"
    if plant.is_file() and plant.read_bytes().startswith(f"# {MARK}".encode()):
        return
    for path in (plant, out / "blocks.csv", *out.glob("scenario-*.csv")):
        if path.exists():
            raise InputError(f"{path}: it was not generated, and would be overwritten; choose another --out")
