from pathlib import Path

import click

from millfeed.commands import options
from toolkit.doubts import note, silently
from toolkit.errors import InputError
from toolkit.output import replacing
from toolkit.writer import Writer


@click.command()
@click.argument("blocks", type=options.PATH)
@click.option("--out", type=options.PATH, default="plant.toml", metavar="PLANT.toml", help="The file to write.")
@click.option("--rock", metavar="COLUMN", help="The rock type's column, if it is not recognised.")
@click.option("--mass", metavar="COLUMN", help="The mass's column, likewise.")
@click.option("--sheet", metavar="NAME", help="The workbook's sheet.")
@click.option("--encoding", metavar="NAME", help="The table's code page, such as cp1251.")
@options.force
def init(
    blocks: Path, out: Path, rock: str | None, mass: str | None, sheet: str | None, encoding: str | None, force: bool
) -> None:
    """Write a first plant file for a block table."""
    from instances.files.init.template import plant_template
    from instances.files.keys.blocks import is_encoding
    from instances.files.keys.plant import read_plant
    from instances.files.model.blocks import read_model
    from toolkit.tables.source import Dialect

    Writer([blocks]).refuse_inputs([out])
    if out.exists() and not force:  # even our own is there to be edited
        raise InputError(f"{out}: it already exists; choose another name with --out, or give --force")
    if not is_encoding(encoding or "utf-8"):
        raise InputError(f"--encoding: {encoding!r} is unknown; try cp1252 or utf-16")
    with silently():  # it writes down each guess
        text, unread = plant_template(blocks, out, Dialect(sheet=sheet, encoding=encoding), rock, mass)
    with replacing(out) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
        try:
            with silently() as noticed:  # the notes come with the results, once the marks have been seen to
                plant = read_plant(temporary)
                if not unread:
                    read_model(plant, whole=True)
        except InputError as error:
            raise InputError(
                f"no plant file was written, as `solve` would refuse it. {error}".replace(temporary.name, out.name)
            ) from None
    for message in (*unread, *(f"{one.cause}. The next command says how to settle it" for one in noticed.doubts)):
        note(message.replace(temporary.name, out.name))
    following = f"run: millfeed solve {out}"
    if plant.scenarios.by or plant.scenarios.patterns:  # `solve` is for one realisation
        following = f"fill in its [mine] table, and run: millfeed schedule {out}"
    click.echo(f"Wrote {out}. Replace the figures marked EDIT, then {following}")
