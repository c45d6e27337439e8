from pathlib import Path

import click

from millfeed import api
from millfeed.commands import options
from toolkit.output import keep_inputs


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@click.argument("out", metavar="MODEL.lp|MODEL.mps", type=options.PATH)
@options.scenarios
@options.blocks
@click.option("--plant-only", is_flag=True, help="Leave the [mine] table out, and write the model that `solve` solves.")
def export(plant_file: Path, out: Path, scenarios: tuple[Path, ...], blocks: Path | None, plant_only: bool) -> None:
    """Write the model for another solver: the plant's linear program or, with a [mine] table, the schedule's MILP."""
    from instances.files.keys.common import is_minelib
    from instances.files.keys.plant import read_plant
    from instances.files.model.blocks import read_model
    from instances.files.model.mine import read_mine_model

    plant = None if is_minelib(plant_file) and not plant_only else read_plant(plant_file)
    if plant is None or ((plant.mine or scenarios) and not plant_only):
        model = read_mine_model(plant or plant_file, scenarios, blocks)
        keep_inputs([out], model.inputs)
        api.export_model(model.mine, out)
    else:
        keep_inputs([out], [plant.path, plant.file, blocks])
        api.export_model(read_model(plant, blocks).instance, out)
    click.echo(f"Wrote {out}")
