from pathlib import Path

import click

from millfeed.commands import options
from toolkit.errors import InputError, log
from toolkit.output import replacing


@click.command()
@click.argument("blocks", type=options.PATH)
@click.option("--out", type=options.PATH, default="plant.toml", metavar="PLANT.toml", help="The file to write.")
@click.option("--rock", metavar="COLUMN", help="The rock type's column, if it is not recognised.")
@click.option("--mass", metavar="COLUMN", help="The mass's column, likewise.")
@click.option("--sheet", metavar="NAME", help="The workbook's sheet.")
@click.option("--encoding", metavar="NAME", help="The table's code page, such as cp1251.")
def init(blocks: Path, out: Path, rock: str | None, mass: str | None, sheet: str | None, encoding: str | None) -> None:
    """Write a first plant file for a block table."""
    from instances.files.init.template import plant_template
    from instances.files.keys.blocks import is_encoding
    from instances.files.keys.plant import read_plant
    from instances.files.model.blocks import read_model
    from toolkit.tables.source import Dialect

    if out.exists():
        raise InputError(f"{out}: it already exists; choose another name with --out")
    if not is_encoding(encoding or "utf-8"):
        raise InputError(f"--encoding: {encoding!r} is unknown; try cp1252 or utf-16")
    text, unread = plant_template(blocks, out, Dialect(sheet=sheet, encoding=encoding), rock, mass)
    with replacing(out) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
        log.disabled = True  # `solve` gives these warnings, once the marks have been seen to
        try:
            plant = read_plant(temporary)
            if not unread:
                read_model(plant)
        except InputError as error:
            raise InputError(
                f"no plant file was written, as `solve` would refuse it. {error}".replace(temporary.name, out.name)
            ) from None
        finally:
            log.disabled = False
    for message in unread:
        log.warning(message)
    click.echo(f"Wrote {out}. Replace the figures marked EDIT, then run: millfeed solve {out}")
