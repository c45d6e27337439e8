from pathlib import Path

import click

from millfeed.commands import options
from toolkit.output import keep_inputs
from toolkit.settings import Setting, in_words


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@click.argument("out", metavar="MODEL.lp|MODEL.mps", type=options.PATH)
@options.scenarios
@options.blocks
@options.settings
@click.option("--plant-only", is_flag=True, help="Leave the [mine] table out, and write the model that `solve` solves.")
def export(
    plant_file: Path,
    out: Path,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    plant_only: bool,
) -> None:
    """Write the model for another solver: the plant's linear program or, with a [mine] table, the schedule's MILP."""
    from exact.export import export_model
    from instances.files.keys.plant import read_plant, read_unless_minelib
    from instances.files.model.blocks import read_model
    from instances.files.model.mine import read_mine_model

    plant = (read_plant if plant_only else read_unless_minelib)(plant_file, settings)
    comment = f"Set in place of the plant file's own: {in_words(settings)}" if settings else ""
    if plant is None or ((plant.mine or scenarios) and not plant_only):
        model = read_mine_model(plant or plant_file, scenarios, blocks)
        keep_inputs([out], model.inputs)
        export_model(model.mine, out, comment)
    else:
        keep_inputs([out], [plant.path, plant.file, blocks])
        export_model(read_model(plant, blocks).instance, out, comment)
    click.echo(f"Wrote {out}")
