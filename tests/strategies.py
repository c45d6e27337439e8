"""Small, degenerate instances for property tests: whole numbers, so that ties are everywhere."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from millfeed import Instance, Limit, Mine

WORTHS = st.sampled_from([-1e19, -3.0, -1.0, 0.0, 0.0, 1.0, 2.0, 2.0, 5.0])


@st.composite
def instances(draw, least=0):
    blocks, modes, rocks = draw(st.integers(least, 12)), draw(st.integers(1, 4)), draw(st.integers(1, 3))
    mass = draw(arrays(float, blocks, elements=st.sampled_from([0.0, 1.0, 1.0, 2.0, 10.0])))
    parts = draw(arrays(int, (modes, rocks), elements=st.integers(0, 3)))
    parts[~parts.any(axis=1), 0] = 1
    return Instance(
        mass=mass,
        rock=draw(arrays(int, blocks, elements=st.integers(0, rocks - 1))),
        value=np.maximum(mass, 1)[:, None] * draw(arrays(float, (blocks, modes), elements=WORTHS, fill=st.nothing())),
        rate=draw(arrays(float, modes, elements=st.sampled_from([1.0, 2.0, 3.0]))),
        blend=parts / parts.sum(axis=1, keepdims=True),
        hours=draw(st.sampled_from([0.0, 0.5, 2.0, 6.0, 1e12, np.inf])),
    )


@st.composite
def real_plants(draw, least=0):
    """With blend ranges, perhaps a rate by block, and limits of both kinds."""
    plain, ends = draw(instances(least)), st.sampled_from([0.0, 0.0, 0.1, 0.3, 1.0])
    column = arrays(float, plain.blocks, elements=st.sampled_from([0.0, 1.0, 2.0, 5.0]), fill=st.nothing())
    below, above = (draw(arrays(float, plain.blend.shape, elements=ends)) for _ in range(2))
    some = st.none() | st.lists(st.integers(0, plain.modes - 1), min_size=1)
    low, high = draw(st.sampled_from([(None, 2.0), (1.0, None), (1.0, 3.0), (2.0, 2.0)]))
    limits = [
        Limit("grade", average=draw(column), min=low, max=high, modes=draw(some)),
        Limit("reagent", total=draw(column), max=draw(st.sampled_from([0.0, 3.0, 20.0])), modes=draw(some)),
    ]
    return replace(
        plain,
        rate=plain.rate * (1 + draw(column)[:, None]) if draw(st.booleans()) else plain.rate,
        blend=(plain.blend - below).clip(0),
        blend_max=(plain.blend + above).clip(0, 1),
        limits=[limit for limit in limits if draw(st.booleans())],
    )


@st.composite
def mines(draw, plants=instances):
    plant, rng = draw(plants(least=1)), np.random.default_rng(draw(st.integers(0, 99)))
    other = replace(plant, rock=rng.permutation(plant.rock), value=rng.permutation(plant.value))
    arcs = np.nonzero(np.tril(rng.random((plant.blocks, plant.blocks)) < 0.25, -1))
    periods = draw(st.integers(1, 3))
    return Mine(
        [plant, other][: draw(st.integers(1, 2))],
        arcs,
        periods,
        draw(st.sampled_from([0.0, 0.1, 1.0])),
        draw(st.sampled_from([None, 3.0, 12.0, [0.0, 11.0, 4.0][:periods]])),
        draw(st.sampled_from([0.0, 0.2, 1.0])) * plant.mass + rng.choice([0.0, 0.0, -0.1, 0.5], plant.blocks),
        hours=draw(st.sampled_from([None, [4.0, 0.0, np.inf][:periods]])),
    )
