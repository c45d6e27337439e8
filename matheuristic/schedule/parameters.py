"""The numbers that steer the scheduler. They change its speed and its schedules, and never the truth of a bound.

A `Model` carries one `Tuning`, from which each step takes its group. The constants of a kernel stand beside it.

A *step* is one move that the annealing tries. The *size* of a problem is the number of units that its rounding digs.
"""

from collections.abc import Mapping
from typing import NamedTuple

from matheuristic.schedule.cooling import Cooling, CoolingRange

CHAINS = 2  # that share a budget of steps or branches, on any machine


class Timing(NamedTuple):
    """How the time limit is shared among the steps of the method."""

    bound_share: float = 0.6  # of the limit, at most
    unshaped_shares: tuple[float, float] = (0.65, 0.95)  # between which one core bounds a mine without its pushbacks
    cone_work: float = 5e10  # for each second of the limit, which takes two cores a fifteenth of it; see windows.py
    early_run_share: float = 0.08  # of the limit, at most, for one run that starts while the bound is being found
    descent_share: float = 0.01  # of the limit
    tidying_seconds: float = 4e-6  # are kept back for each unit,
    tidying_share: float = 0.1  # up to this share of the limit
    scoring_share: float = 0.2  # of the limit, at most, for the stock decisions of a search's start
    scores_between_roundings: float = 8.0  # the pause between two roundings of the bound's rounds, in exact scores
    scores_between_scores: float = 20.0  # likewise, between two exact scores of the search's best


class Turns(NamedTuple):
    """How the search and the branching take turns."""

    unlimited_search_seconds: float = 60.0  # for each search, where there is neither a limit nor a budget
    full_search_share: float = 0.9  # a search that used this share of the time left was cut short by the limit
    short_branching: float = 0.3  # times the last search's seconds, while the search closes the gap faster
    long_branching: float = 4.0  # likewise, while branching does
    least_branching_seconds: float = 2.0
    least_progress: float = 0.1  # with no limit, the run ends when a search and its branching close less of the gap
    most_searches: int = 10  # of a budget of steps, no more are used than so many ample searches have


class LifeChoice(NamedTuple):
    """How the time is shared where the mine chooses its life."""

    bound_share: float = 0.4  # of the limit, at most, for the bound before the first turn
    turn_slack: float = 0.01  # the relative slack that it must be within by then, or there is no time for turns
    tolerance: float = 1e-3  # the relative slack at which a range's relaxation is settled
    useful_slack: float = 0.1  # likewise, from which its favourite life and its roundings are worth a run
    widest_spread: float = 0.1  # a range is split if the lives that it mixes vary by more than this share of their mean
    doubt: float = 2e-3  # of its bound, by which a life is taken to be worse for each period from its range's mean
    long_horizon: int = 30  # periods; a longer mine whose bound is slow starts from a coarser one
    early_run_share: float = 0.4  # of the limit, at most, for one run outside a turn
    steady_scoring_seconds: float = 0.1  # for the stock decisions of a steady start, which a run soon beats
    turn_share: float = 0.65  # of the time left, for one life
    last_share: float = 0.25  # of the limit: with less left, a life takes it all


class Coarsening(NamedTuple):
    """When a coarser mine is solved first, and how coarse it is."""

    bound_seconds: float = 2.3e-7  # the bound's, for each unit and square period, times three more than the scenarios
    slow_bound_share: float = 0.5  # of the limit: a mine whose bound would take longer is made coarser first
    large_units: int = 80_000  # a mine of so many is always made coarser first, and starts from no other rounding
    time_share: float = 0.2  # of the limit, for the coarser mine
    ample_seconds: float = 5.0  # little of a longer search would carry over to the true mine,
    seconds_a_unit: float = 1.6e-4  # unless the coarser mine is so large that this gives it more
    most_tries: int = 5
    least_units: int = 27_000  # a mine of fewer keeps its units, and only its periods are joined
    most_periods: int = 8
    richest_first: float = 0.1  # how many periods a unit's worth may bring it forward in the true mine


class Bounding(NamedTuple):
    """The method of Bienstock and Zuckerberg. The *slack* is the bound less the value of a fractional schedule."""

    tolerance: float = 2e-5  # the relative slack at which it is done
    width_tolerance: float = 3e-4  # likewise with a width, which it ignores: the search has more use for the time
    strip_tolerance: float = 3e-3  # likewise with pushbacks, whose bound has more use for the time in its tree
    unshaped_tolerance: float = 5e-4  # likewise, for a mine without its pushbacks
    memory: int = 8  # closed sets that the parts remember; one more for each round in which the LP stalls
    cut_share: float = 0.2  # of the slack, by which the LP's cuts may still be out
    impatience: float = 3  # a timed run leaves a slack of the gap times its share of time gone, to this power
    likely_gap: float = 0.05  # of the bound: an early schedule that is further off says little of the last
    useful_slack: float = 0.03  # of the bound: from then on, the relaxation's prices and roundings are worth having


class Allowance(NamedTuple):
    """What a search may spend on one kind of rounding."""

    most: int
    time_share: float
    steps: int  # of the search's budget, for each rounding
    least_seconds: float  # a shorter search has none


class Roundings(NamedTuple):
    """Schedules from the relaxation's fractions."""

    nested_pits: Allowance = Allowance(most=10, time_share=0.08, steps=300_000, least_seconds=3.0)
    varied: Allowance = Allowance(most=120, time_share=0.04, steps=20_000, least_seconds=0.0)
    most_earliness: float = 3.0  # a varied rounding draws its centre with odds of exp(-up to this * expected period)
    distance_weights: tuple[float, float] = (0.5, 3.0)  # the range of its weight on the distance from that centre
    early_tries: int = 4  # roundings, of which an early run starts from the best
    overrun: float = 4.0  # times its kind's share of the time, that a rounding may take once it has begun


class Coolings(NamedTuple):
    """For each kind of run. No one setting suits all mines, so most runs draw their own from a range."""

    hot: CoolingRange = (
        Cooling(first=2.0, stiffness=0.015, room=30, exact_from=0.75, drift=0.15, waste=0.15, last=0.05),
        Cooling(first=5.0, stiffness=0.04, room=90, exact_from=0.75, drift=0.3, waste=0.4, last=0.1),
    )
    broad: CoolingRange = (  # no narrow range suits all small mines, or all mines with a sinking rate or limits
        Cooling(first=0.5, stiffness=0.005, room=3, exact_from=0.75, drift=0.01, waste=0.2),
        Cooling(first=6.0, stiffness=0.2, room=300, exact_from=0.75, drift=0.2),
    )
    for_width: CoolingRange = (
        Cooling(first=0.25, stiffness=0.005, room=2, exact_from=0.8, drift=0.004),
        Cooling(first=5.0, stiffness=0.1, room=10, exact_from=0.8, drift=0.02),
    )
    for_strips: CoolingRange = (
        Cooling(first=2.0, stiffness=0.015, room=8, exact_from=0.75, drift=0.03, waste=0.4),
        Cooling(first=6.0, stiffness=0.03, room=20, exact_from=0.75, drift=0.08, waste=0.6),
    )
    cool: CoolingRange = (  # for a schedule that is good already
        Cooling(first=0.08, stiffness=0.05, room=10, exact_from=0.01, drift=0.004),
        Cooling(first=0.6, stiffness=1.0, room=100, exact_from=0.5, drift=0.05),
    )
    after_coarse: Cooling = Cooling(0.5, stiffness=0.025, room=50, exact_from=0.75, drift=0.2, waste=0.25, last=0.03)
    descent: Cooling = Cooling(first=1e-6, stiffness=1.0, room=40, exact_from=1e-9, drift=0.0)
    repair: Cooling = Cooling(first=1.0, stiffness=0.01, room=12, exact_from=0.8, drift=0.05)


class Renewals(NamedTuple):
    """How often a run solves the plants for new cuts."""

    least: int = 40  # in a run
    steps: int = 2000  # lie between two at least, so that they take less time than the moves,
    steps_a_block: int = 3  # and so many more for each dug block of ore in each scenario
    overdue: int = 30  # after so many times that, one is due however long the run
    perturbations: tuple[float, ...] = (0.1, 0.03, 0.01)  # of each rock's supply, for cuts that hold near the schedule
    perturbed_goal: float = 0.1  # times the square of a perturbation: the relative error allowed in such a cut


class Moves(NamedTuple):
    shares: Mapping[str, float]  # by the names in neighbourhoods.py
    swap_chance: float  # that a second move goes the other way between the same periods


class Operator(NamedTuple):
    """A crossover or a mutation, and the run that follows it."""

    share: float  # of the steps
    steps: float  # for each unit beside the borders in focus
    coolings: CoolingRange


POLISHING = (
    Cooling(first=0.08, stiffness=0.05, room=10, exact_from=0.1, drift=0.004, waste=0.5),
    Cooling(first=1.0, stiffness=1.0, room=100, exact_from=0.7, drift=0.1),
)
AFTER_CROSSOVER = (
    Cooling(first=0.3, stiffness=0.1, room=10, exact_from=0.6, drift=0.1, waste=0.2, last=0.02),
    Cooling(first=1.5, stiffness=0.3, room=30, exact_from=0.7, drift=0.3, waste=0.3, last=0.08),
)
AFTER_SLIDE = (
    Cooling(first=0.8, stiffness=0.04, room=6, exact_from=0.6, drift=0.15, waste=0.2, last=0.06),
    Cooling(first=2.5, stiffness=0.08, room=12, exact_from=0.6, drift=0.3, waste=0.3, last=0.1),
)


class Variation(NamedTuple):
    """The children of the search with no width."""

    operators: Mapping[str, Operator] = {
        "polish": Operator(share=0.15, steps=40, coolings=POLISHING),
        "crossover": Operator(share=0.3, steps=8, coolings=AFTER_CROSSOVER),
        "slide": Operator(share=0.55, steps=9, coolings=AFTER_SLIDE),
    }
    overhead_steps: int = 3000  # starting and ending a run take as long as so many steps
    longest_run: float = 0.2  # of the evolution's time
    unfocused_size: float = 1 / 6  # of the size, which counts towards a run's length beside the units in focus
    whole_mine: float = 0.15  # the chance that an operator works on all the borders
    most_borders: float = 0.6  # the share of them that it otherwise works on, at most


class Memetic(NamedTuple):
    """The search with no width: first runs from roundings, the evolution of the best, and a last cool run."""

    # Drags, leaps and swaps earn nothing on a porphyry. On MineLib's kd, swaps add 0.003%, and the other two 0.001%.
    moves: Moves = Moves({"shift": 0.41, "drag": 0.05, "leap": 0.003, "give_up_cone": 0.16, "join_cone": 0.377}, 0.12)
    ample_steps: float = 170  # times the size to the power of 1.5: a longer search finds nothing new
    first_share: float = 0.2  # of the search, for the first runs
    first_steps: float = 45  # in each, for each unit of the size: a shorter run shows nothing
    strip_steps: float = 200  # likewise with pushbacks, where a unit is a strip
    period_steps: float = 16_000  # and at least so many for each period, or its fines have too few updates to settle
    most_first_runs: int = 40
    last_share: float = 0.05
    small_pit: int = 400  # in a smaller size one block is much of a period, so the first runs must cool far more slowly
    small_ample_steps: float = 10_000  # for each unit of the size
    small_first_share: float = 0.6
    small_first_steps: float = 1500
    individual_steps: float = 1400  # of the budget, for each unit of the size, make room for one more individual
    most_individuals: int = 8


class Restarts(NamedTuple):
    """The search with a width or pushbacks: many runs that each melt the shapes and let them freeze again."""

    moves: Moves = Moves(
        {"shift": 0.026, "give_up_cone": 0.04, "join_cone": 0.067, "join_neighbour": 0.089}
        | {"push_patch": 0.078, "spread_patch": 0.1, "mend": 0.6},
        swap_chance=0.07,
    )
    sizes: tuple[float, ...] = (1, 2500, 8000, 1e8)
    freezing_steps: tuple[float, ...] = (2e4, 1e6, 1.04e6, 1.3e10)  # that a run needs at each of those sizes
    slowness: float = 0.8  # a step takes so many times as long as without a width, for each cell of the width
    most_runs: int = 45  # for each chain
    strip_runs: int = 5  # likewise with pushbacks
    strip_slowness: float = 4.0  # a step of strips takes so many times as long
    first_share: float = 0.25  # of the runs, that start from roundings
    spare_share: float = 0.02  # of the time, for the last runs to go over


class Campaigns(NamedTuple):
    """The search that pays each set-up in full."""

    most_nodes: int = 400  # units times periods, up to which it moves single units
    patience: int = 60  # schedules in a row whose neighbours are no better than the best, after which it ends
    most_plants: int = 3000  # that it solves
    time_share: float = 0.3  # of the limit, at most


class BranchAndBound(NamedTuple):
    """The tree of narrower relaxations."""

    threaded_nodes: int = 20_000  # times scenarios; a smaller mine's children are mostly Python, so one thread is best
    leaf_starts: int = 4  # the best roundings of leaves, from which the next search starts
    slack_of_fall: float = 1.0  # a child's slack may be so many times what its bound has fallen by,
    slack_of_gap: float = 0.03  # or this share of what it has yet to fall by
    candidate_batches: int = 2  # for each period
    ore_share: float = 0.2  # of what a unit earns, that counts as lost with it, beside the weight of its node
    lateness: float = 0.25  # the power of its number by which an untried period is taken to pay less


class Tuning(NamedTuple):
    timing: Timing = Timing()
    turns: Turns = Turns()
    lives: LifeChoice = LifeChoice()
    coarsening: Coarsening = Coarsening()
    bounding: Bounding = Bounding()
    roundings: Roundings = Roundings()
    coolings: Coolings = Coolings()
    renewals: Renewals = Renewals()
    variation: Variation = Variation()
    memetic: Memetic = Memetic()
    restarts: Restarts = Restarts()
    campaigns: Campaigns = Campaigns()
    tree: BranchAndBound = BranchAndBound()


TUNED = Tuning()
