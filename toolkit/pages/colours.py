"""The colours of every plot and chart."""

import colorsys

# Okabe and Ito's colours, which colour-blind readers can tell apart, then four of Paul Tol's.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#44AA99"),
)
# Tableau's twenty less its greys: the dark, then the light.
UNLIKE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#bcbd22", "#17becf"),
    *("#ffbb78", "#aec7e8", "#ff9896", "#98df8a", "#c5b0d5", "#c49c94", "#dbdb8d", "#f7b6d2", "#9edae5"),
)
GOLDEN_TURN = 0.381966  # of the colour wheel: hues this far apart never repeat, and neighbours are unlike
LIGHTNESS = (0.3, 0.5, 0.7)


def colour(index: int) -> str:
    """No two indices have the same colour."""
    beyond = index - len(COLOURS)
    return COLOURS[index] if beyond < 0 else _on_the_wheel(beyond)


def distinct(count: int) -> list[str]:
    """So many colours, none grey, each unlike those just before and after it."""
    return [*UNLIKE[:count], *map(_on_the_wheel, range(count - len(UNLIKE)))]


def _on_the_wheel(place: int) -> str:
    rgb = colorsys.hls_to_rgb(place * GOLDEN_TURN % 1, LIGHTNESS[place % len(LIGHTNESS)], 0.8)
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
