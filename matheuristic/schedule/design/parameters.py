"""The numbers that steer the design of pushbacks. The scheduler's own are in the package above."""

from typing import NamedTuple

from matheuristic.schedule.cooling import Cooling, CoolingRange


class Pricing(NamedTuple):
    """The relaxation that gives the first prices."""

    tolerance: float = 5e-3
    time_share: float = 0.15  # of the limit, at most
    least_rounds: int = 4  # that it has, however short the time
    life_rounding: float = 0.25  # comes off its mean life, before that is rounded up


class FreshLayouts(NamedTuple):
    """Layouts that are drawn at random, and mutations of good ones."""

    least_pit_share: float = 0.85  # of the ultimate pit, that a fresh layout takes
    earliness: float = 4.0  # its centre is drawn with odds of exp(-this * the share of the pit up to its shell)
    order_weights: tuple[float, ...] = (1.0, 0.4, 0.3, 0.3)  # at most: distance, shell, depth and worth
    growth: tuple[float, float] = (0.8, 2.2)  # the range of the power by which the pits' tonnes rise
    size_spread: float = 0.5  # of the logarithm of each pushback's size
    one_pit: float = 0.6  # the chance that a mutation slides only one


class Screening(NamedTuple):
    """The choice of the fresh layouts that get a run."""

    share: float = 0.14  # of the budget
    narrow_loss: float = 0.04  # of its value, that a layout is taken to lose if all of it has to be widened
    size_classes: float = 8.0  # into which the share of the tonnes in each of a layout's pits is rounded
    most: int = 4000
    steps: int = 20_000  # of a budget of steps, for each
    most_chosen: int = 40


class WallRuns(NamedTuple):
    """One run. Fines are over that on a narrow cell."""

    small_size: int = 400  # in a smaller pit one block is much of a pushback, so the temperatures fall with the size
    smooth_size: int = 10_000  # in a larger one, the charge on long walls rises with the root of the size
    face_share: float = 0.15  # of the moves
    face_units: int = 12  # a face stops at the first strip by which it has passed up to so many
    looks_for_strays: int = 25
    stray_fine: float = 0.1  # is added at each look while a unit is a stray,
    stray_growth: float = 1.5  # to so many times its fine
    stray_fading: float = 0.7  # any other unit keeps this share of its fine
    highest_stray_fine: float = 30.0


class Evolving(NamedTuple):
    """First runs from the chosen layouts, and later ones from the best of those."""

    first_share: float = 0.52  # of the budget, up to the end of the first runs
    first_steps: float = 55  # in each, for each unit of the pit
    later_steps: float = 70
    least_steps: int = 30_000
    ample_steps: float = 50_000  # for each unit of the pit: a longer search finds nothing new
    longest_run: float = 0.1  # of the budget, for any run
    most_parents: int = 4
    mutations: float = 0.6  # the chance that a later run starts from one
    first_coolings: CoolingRange = (
        Cooling(first=5.0, stiffness=0.02, room=4, exact_from=0.8, drift=0.02),
        Cooling(first=12.0, stiffness=0.1, room=10, exact_from=0.8, drift=0.05),
    )
    later_coolings: CoolingRange = (
        Cooling(first=2.0, stiffness=0.02, room=4, exact_from=0.8, drift=0.02),
        Cooling(first=12.0, stiffness=0.1, room=20, exact_from=0.8, drift=0.05),
    )


class DesignTuning(NamedTuple):
    pricing: Pricing = Pricing()
    layouts: FreshLayouts = FreshLayouts()
    screening: Screening = Screening()
    runs: WallRuns = WallRuns()
    evolving: Evolving = Evolving()


TUNED_DESIGN = DesignTuning()
