from pathlib import Path

import click

from instances.instance import Instance
from instances.mines.mine import Mine
from millfeed.commands import options
from toolkit.doubts import noticing
from toolkit.settings import Setting, in_words
from toolkit.writer import Writer


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@click.argument("out", metavar="MODEL.lp|MODEL.mps", type=options.PATH)
@options.scenarios
@options.blocks
@options.settings
@click.option("--plant-only", is_flag=True, help="Leave the [mine] table out, and write the model that `solve` solves.")
@options.force
def export(
    plant_file: Path,
    out: Path,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    plant_only: bool,
    force: bool,
) -> None:
    """Write the model for another solver: the plant's linear program or, with a [mine] table, the schedule's MILP."""
    from exact.export import export_model
    from instances.files.keys.plant import read_plant, read_unless_minelib
    from instances.files.model.feed import read_feed_model
    from instances.files.model.mine import read_mine_model

    with noticing():
        plant = (read_plant if plant_only else read_unless_minelib)(plant_file, settings)
        problem: Instance | Mine
        if plant is None or ((plant.mine or scenarios) and not plant_only):
            model = read_mine_model(plant or plant_file, scenarios, blocks)
            problem, inputs = model.mine, model.files
        else:
            problem, inputs = read_feed_model(plant, blocks).instance, plant.files
    comment = f"Set in place of the plant file's own: {in_words(settings)}" if settings else ""
    export_model(problem, out, Writer([*inputs, blocks], force), comment)
    click.echo(f"Wrote {out}")
