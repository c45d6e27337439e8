"""A plan seen from above, bench by bench."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from instances.files.model.blocks import BlockModel
from instances.plan import Plan
from millfeed.pages.frame import MOST_CELLS, grid_along
from toolkit.arrays import Floats, Integers
from toolkit.pages import figures
from toolkit.pages.colours import colour
from toolkit.pages.document import Part

MOST_BENCHES = 12
WASTE = "#d9d9d9"


def bench_map(model: BlockModel, plan: Plan) -> Part:
    instance, axes = model.instance, model.identity.axes
    if not axes or not instance.blocks:
        return "There is no map, as the table has no x and y that are all numbers. blocks.coordinates names them."
    names = [figures.label(name) for name in model.identity.coordinates]
    levels, bench = _benches(axes[2] if len(axes) == 3 else np.zeros(instance.blocks))
    (column, x_range), (row, y_range) = grid_along(axes[0]), grid_along(axes[1])
    shares = np.column_stack([plan.tonnes, instance.mass - plan.tonnes.sum(axis=1)])
    busiest = np.argsort(-np.bincount(bench, plan.tonnes.sum(axis=1)), kind="stable")[:MOST_BENCHES]
    colours = [*map(colour, range(instance.modes)), WASTE]

    across = min(len(busiest), 4 if len(busiest) > 6 else 3)
    height = np.clip(8.5 / across * np.ptp(y_range) / np.ptp(x_range) + 0.3, 1.5, 3.5 if across > 1 else 6)
    page, panels = figures.panels(len(busiest), across, height, sharex=True, sharey=True)
    for panel, level in zip(panels, sorted(busiest, reverse=True), strict=True):
        here = bench == level
        tonnes = np.zeros((row.max() + 1, column.max() + 1, instance.modes + 1))
        np.add.at(tonnes, (row[here], column[here]), shares[here])
        cells = np.ma.masked_where(tonnes.sum(axis=2) <= 0, tonnes.argmax(axis=2))
        panel.imshow(
            cells,
            cmap=ListedColormap(colours),
            vmin=-0.5,
            vmax=instance.modes + 0.5,
            origin="lower",
            extent=(*x_range, *y_range),
            interpolation="nearest",
        )
        panel.set_title(f"{names[2]} = {levels[level]:.6g}" if len(names) == 3 else "")
        panel.grid(False)
        panel.ticklabel_format(style="plain")
        panel.locator_params(nbins=3)
        panel.tick_params(labelsize=8)
        panel.tick_params("x", labelrotation=90 if max(map(abs, x_range)) >= 1e4 else 0)
    page.supylabel(names[1], fontsize=10)
    panels[-1].set_xlabel(names[0])
    keys = [*instance.mode_names, "Not processed"]
    figures.legend(page, {key: Patch(color=shade) for key, shade in zip(keys, colours, strict=True)})
    shown = (
        f" These are the {len(busiest)} of {len(levels)} benches that feed most." if len(levels) > len(busiest) else ""
    )
    return figures.picture(page, "benches.svg", f"Where most of each cell's rock goes.{shown}")


def _benches(z: Floats) -> tuple[Floats, Integers]:
    """The level of each bench, and each block's bench. Levels too many to be benches are put into slices."""
    levels, bench = np.unique(z, return_inverse=True)
    if len(levels) <= MOST_CELLS:
        return levels, bench
    edges = np.linspace(levels[0], levels[-1], MOST_BENCHES + 1)
    return (edges[1:] + edges[:-1]) / 2, np.digitize(z, edges[1:-1])
