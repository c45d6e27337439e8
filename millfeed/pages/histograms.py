"""For each rock and mode of a plan: the tonnes by their value a tonne, where they go, and the cut-off."""

from typing import Any, NamedTuple

import numpy as np

from instances.instance import Instance
from instances.lp import usable, worth_per_tonne
from instances.plan import Plan
from millfeed.audit import SENTINEL
from toolkit.arrays import Floats
from toolkit.pages import figures
from toolkit.pages.colours import colour
from toolkit.pages.document import Part, figure, percent

MOST_PANELS = 24
BARS = 40
SHOWN = (0.005, 0.99)  # quantiles, of all the blocks and of the feed, that the axis reaches
TALLEST = 5  # times the tallest bar of feed: barren rock must not flatten the ore
ON_THE_CUTOFF = 1e-6  # of a bar: a block this little below the cut-off is at it
FATES = {"To this mode": colour(0), "To another mode": colour(3), "Not processed": "#c8c8c8"}


class Histogram(NamedTuple):
    edges: Floats  # one of which is the cut-off
    tonnes: Floats  # (fates, bars)
    feed_beyond: float  # the share of this mode's feed that is off the axis


def histogram(worth: Floats, tonnes: Floats, cutoff: float) -> Histogram:
    """`tonnes` is (fates, blocks). A tail is left off the axis, and never folded into a bar."""
    fed, ends = tonnes[0], [cutoff]
    if len(worth):
        ends += np.quantile(worth, SHOWN).tolist()
    if fed.any():
        ends += np.quantile(worth[fed > 0], SHOWN, weights=fed[fed > 0], method="inverted_cdf").tolist()
    low, high = min(ends), max(ends)
    width = (high - low if high - low > 1e-6 * abs(high) else max(1.0, abs(high)) / 10) / BARS
    steps = np.arange(np.floor((low - cutoff) / width) - 1, np.ceil((high - cutoff) / width) + 2)
    edges = cutoff + width * (steps - ON_THE_CUTOFF)
    bars = np.array([np.histogram(worth, edges, weights=own)[0] for own in tonnes])
    is_beyond = (worth < edges[0]) | (worth > edges[-1])
    return Histogram(edges, bars, float(fed[is_beyond].sum() / (fed.sum() or 1.0)))


def histograms(instance: Instance, best: Plan, mass_unit: str = "") -> Part:
    assert best.cutoff is not None
    worth, open_to = worth_per_tonne(instance), usable(instance) & (instance.value > SENTINEL)
    is_fed = instance.takes & (best.mode_hours > 0)[:, None] & (instance.rock_mass() > 0)
    pairs = np.argwhere(is_fed.T).tolist()
    if not pairs:
        return "No mode runs, so there are no cut-offs to show."
    page, panels = figures.panels(min(len(pairs), MOST_PANELS), across=2 if len(pairs) == 4 else 3, height=2.6)
    for axes, (rock, mode) in zip(panels, pairs, strict=False):
        blocks, cutoff = np.flatnonzero((instance.rock == rock) & open_to[:, mode]), float(best.cutoff[mode, rock])
        here, anywhere = best.tonnes[blocks, mode], best.tonnes[blocks].sum(axis=1)
        found = histogram(
            worth[blocks, mode], np.array([here, anywhere - here, instance.mass[blocks] - anywhere]), cutoff
        )
        names = f"{figures.label(instance.rock_names[rock])} in {figures.label(instance.mode_names[mode])}"
        entries = _draw(axes, found, cutoff, names, mass_unit)
    figures.legend(page, entries)
    caption = "In the best plan, a block goes to the mode whose cut-off it beats by most. "
    caption += "The tallest grey bars are cut short."
    if instance.rows.column.size:
        caption += " A block also pays for its own hours and its use of the limits, so the cut-off is not sharp."
    if len(pairs) > MOST_PANELS:
        caption += f" The first {MOST_PANELS} of {len(pairs)} pairs are shown."
    return figures.picture(page, "rocks.svg", caption)


def _draw(axes: Any, found: Histogram, cutoff: float, names: str, mass_unit: str) -> dict[str, Any]:
    """Returns the legend's entries."""
    tops, entries = found.tonnes.cumsum(axis=0), {}
    for (fate, shade), top, own in zip(FATES.items(), tops, found.tonnes, strict=True):
        entries[fate] = axes.stairs(top, found.edges, baseline=top - own, fill=True, color=shade)
    entries["Cut-off"] = axes.axvline(cutoff, color="black", linestyle="--")
    beyond = f"\n{percent(float(f'{found.feed_beyond:.1g}'))} of the feed is off the axis" if found.feed_beyond else ""
    axes.set_title(f"{names}\ncut-off {figure(round(cutoff, 8))}")
    axes.set(
        xlabel=figures.label(f"Value (money/{mass_unit or 't'})") + beyond, ylabel=figures.label(mass_unit or "Tonnes")
    )
    axes.set_ylim(0, min(1.05 * tops[-1].max(), TALLEST * tops[1].max()) or 1.0)
    figures.tick_plainly(axes.yaxis)
    return entries
