"""Small, degenerate instances for property tests: whole numbers, so that ties are everywhere."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from millfeed import Instance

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
