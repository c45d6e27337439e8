"""The bound that a proof gives a `Mine`: for each of its choices, with its capital and with what its past earned."""

import numpy as np

from instances.mines.certificate import proven_bound
from instances.mines.choices import choices_of, chosen
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.remainder import remainder_of
from instances.mines.schedule import Proof
from toolkit.arrays import Floats
from toolkit.errors import InputError


def bound_of(mine: Mine, proof: Proof) -> float:
    """No schedule of this mine, which has no options, has a higher expected NPV."""
    rest, cash = remainder_of(mine)
    return proven_bound(problem_of(rest), proof) - mine.discounted_capital + float(cash.mean())


def bounds_of(mine: Mine, proof: Proof) -> Floats:
    """Return one for each choice. A proof that has no part for each must hold for all."""
    choices, parts = choices_of(mine), (proof, *proof.others)
    if proof.holder is None:
        return np.array([bound_of(chosen(mine, choice), proof) for choice in choices])
    if proof.holder.shape != (len(choices), 2) or not np.isin(proof.holder[:, 0], range(len(parts))).all():
        raise InputError("it is for other options")
    return np.array(
        [
            bound_of(chosen(mine, choice), parts[part] if has_trees else without_trees(parts[part]))
            for choice, (part, has_trees) in zip(choices, proof.holder.tolist(), strict=True)
        ]
    )


def without_trees(proof: Proof) -> Proof:
    """Prices and a flow bound any like mine. A tree may not, as it drops the branches that its own mine rules out."""
    return proof._replace(tree=None, shorter=tuple(map(without_trees, proof.shorter)))
