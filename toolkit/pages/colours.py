"""The colours of every plot and chart."""

import colorsys

# Okabe and Ito's colours, which colour-blind readers can tell apart, then four of Paul Tol's.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#44AA99"),
)
INK = "#1b1b1b"
GOLDEN_TURN = 0.381966  # of the colour wheel: hues this far apart never repeat, and neighbours are unlike
LIGHTNESS = (0.3, 0.5, 0.7)
DARKEST = 0.05  # the place on the ordered scale of its first colour, which a shaded wall must still show


def colour(index: int) -> str:
    """No two indices have the same colour."""
    beyond = index - len(COLOURS)
    return COLOURS[index] if beyond < 0 else _on_the_wheel(beyond)


def ordered(count: int) -> list[str]:
    """Return colours for so many stages in their order, from dark to light. None is grey."""
    from plotly.colors import sample_colorscale

    places = [DARKEST + (1 - DARKEST) * stage / max(count - 1, 1) for stage in range(count)]
    return list(map(_as_hex, sample_colorscale("Viridis", places, colortype="tuple")))


def _on_the_wheel(place: int) -> str:
    return _as_hex(colorsys.hls_to_rgb(place * GOLDEN_TURN % 1, LIGHTNESS[place % len(LIGHTNESS)], 0.8))


def _as_hex(rgb: tuple[float, float, float]) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
