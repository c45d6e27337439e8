"""Eqs. 5-9 as an LP or MPS file, in the user's own units, for any other solver."""

from pathlib import Path

import highspy
import numpy as np

from instances.instance import Instance
from instances.lp import build_matrix
from toolkit.errors import InputError, log
from toolkit.highs import new_highs
from toolkit.output import replacing


def export_model(instance: Instance, path: Path) -> None:
    """Names count from 1: `x_7_2` is the tonnes of the seventh block in the second mode."""
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps")
    matrix, highs = build_matrix(instance, scaled=False), new_highs({})
    highs.passModel(*matrix.for_highs())
    model = highs.getLp()
    model.col_names_ = [f"x_{b}_{o}" for b, o in zip(matrix.block + 1, matrix.mode + 1, strict=True)] + [
        f"feed_{o + 1}" for o in range(instance.modes)
    ]
    blends = [f"blend_{o}_{p}" for o, p in np.argwhere(instance.blend) + 1]
    model.row_names_ = [*(f"mass_{b + 1}" for b in range(instance.blocks)), *blends, "hours"]
    highs.passModel(model)
    with replacing(path) as temporary:
        if highs.writeModel(str(temporary)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the file")
    if path.suffix == ".mps":
        log.warning(
            f"{path}: this model is a maximisation. CBC and some others ignore that in an MPS file, and minimise; "
            "give CBC -max, or export an .lp file"
        )
