"""A schedule on its grid: benches from above, and sections through the pit."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from instances.files.model.mine import MineModel
from millfeed.pages.bench_map import WASTE, grid_along
from toolkit.arrays import Floats, Integers
from toolkit.pages import figures
from toolkit.pages.document import Part, Picture

PLANS = 6  # benches shown from above
DISTINCT = [0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5, 7, 9, 11, 13, 17, 19]  # tab20, dark then light, with no grey
X, Y, Z = range(3)


@dataclass(frozen=True)
class Axis:
    name: str
    cell: Integers  # of each block
    ends: tuple[float, float]  # before the first cell, and after the last

    @property
    def count(self) -> int:
        return int(self.cell.max()) + 1

    def title(self, cell: int) -> str:
        first, last = self.ends
        return f"{self.name} = {first + (last - first) * (cell + 0.5) / self.count:.10g}" if self.name else ""


def pit_maps(model: MineModel, period: Integers) -> list[Part]:
    axes, is_dug = _axes(model), period >= 0
    if not axes or not is_dug.any():
        return ["There are no maps, as " + ("nothing is dug." if axes else "the blocks have no x, y and z.")]
    mine = model.mine
    cells = np.full([axis.count for axis in axes], np.nan)
    cells[tuple(axis.cell for axis in axes)] = np.where(is_dug, period, mine.periods + 1) + mine.first_period
    names = mine.first_period + np.arange(max(period.max() + 1, 2))

    benches = np.unique(axes[Z].cell[is_dug])[::-1]
    floor = np.flatnonzero(is_dug & (axes[Z].cell == benches[-1]))
    middle = floor[len(floor) // 2]
    if len(benches) > PLANS:
        benches = benches[np.unique(np.linspace(0, len(benches) - 1, PLANS + 2)[1:-1].round().astype(int))]
    plans = [(Z, int(bench)) for bench in benches]
    sections = [(cut, int(axes[cut].cell[middle])) for cut, along in ((Y, X), (X, Y)) if axes[along].count > 1]
    is_section = len(sections) < 2
    maps: list[Part] = [] if is_section else [_draw(cells, axes, names, plans, "plans.svg", "Benches from above")]
    return [*maps, _draw(cells, axes, names, sections or [(Y, 0)], "sections.svg", "Sections through the pit's floor")]


def _axes(model: MineModel) -> list[Axis]:
    """A turned grid is drawn along its own axes. Blocks on no grid are given a coarse one."""
    ground = model.ground
    if ground.placement is None or not model.mine.blocks:
        if model.mine.position is None or not model.mine.blocks:
            return []
        names = list(map(figures.label, model.identity.coordinates))
        return [Axis(name, *grid_along(at)) for name, at in zip(names, model.mine.position.T, strict=True)]
    grid, cell, _ = ground.placement
    names, first = list(map(figures.label, ground.axis_names)), np.array(grid.origin)
    length = grid.steps * grid.counts * (1, 1, -1 if grid.z_down else 1)
    if grid.rotation and not any(grid.counted[:Z]):
        names[:Z], first[:Z] = ["grid x", "grid y"], 0.0
    return [Axis(names[axis], cell[:, axis], (first[axis], first[axis] + length[axis])) for axis in (X, Y, Z)]


def _colours(periods: int) -> Colormap:
    """A pushback's width shows only if neighbouring periods look unlike. Too many for that get a smooth scale."""
    if periods > len(DISTINCT):
        return colormaps["viridis"].resampled(periods)
    return ListedColormap(colormaps["tab20"](DISTINCT[:periods]))


def _draw(
    cells: Floats, axes: list[Axis], periods: Integers, slices: list[tuple[int, int]], file: str, caption: str
) -> Picture:
    """Each slice is an axis, and a cell along it."""
    across = 3 if slices[0][0] == Z else 1
    wide, high = (np.ptp(axis.ends) for number, axis in enumerate(axes) if number != slices[0][0])
    page, panels = figures.panels(len(slices), across, np.clip(8 / across * high / wide + 0.6, 1.8, 3.6))
    colours = _colours(len(periods)).with_extremes(over=WASTE)
    norm = BoundaryNorm(np.append(periods, periods[-1] + 1) - 0.5, len(periods))
    for panel, (cut, cell) in zip(panels, slices, strict=True):
        flat, up = (axis for number, axis in enumerate(axes) if number != cut)
        extent = (*flat.ends, *up.ends)
        is_to_scale = np.ptp(flat.ends) != flat.count and np.ptp(up.ends) != up.count  # neither counts cells
        image = panel.imshow(
            cells.take(cell, cut).T,
            colours,
            norm,
            origin="lower",
            extent=extent,
            interpolation="nearest",
            aspect=1 if is_to_scale else (np.ptp(flat.ends) / flat.count) / (np.ptp(up.ends) / up.count),
        )
        panel.set(title=axes[cut].title(cell), xlabel=flat.name, ylabel=up.name)
        panel.grid(False)
        panel.ticklabel_format(style="plain", useOffset=False)
        panel.locator_params(nbins=3)
        panel.tick_params(labelsize=8)
    page.colorbar(image, ax=panels, label="Period", ticks=MaxNLocator(integer=True), format="%d", shrink=0.8)
    return figures.picture(page, file, f"{caption}, coloured by period. Grey is not dug, and white has no block.")
