from pathlib import Path

import click

from millfeed import api
from millfeed.commands import options
from toolkit.output import keep_inputs


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@click.argument("out", metavar="MODEL.lp|MODEL.mps", type=options.PATH)
@options.blocks
def export(plant_file: Path, out: Path, blocks: Path | None) -> None:
    """Write the linear program for another solver."""
    from instances.files.model import read_model
    from instances.files.plant import read_plant

    plant = read_plant(plant_file)
    keep_inputs([out], [plant.path, plant.file, blocks])
    api.export_model(read_model(plant, blocks).instance, out)
    click.echo(f"Wrote {out}")
