"""The scheduler's tuned numbers. They change its speed and its schedules, and never the truth of a bound.

A *step* is one move that the annealing tries. The *size* of a problem is the number of units that its rounding digs.
Tolerances for rounding error, and limits that only size an array, stand beside the code that needs them.
"""

from typing import NamedTuple


class Timing(NamedTuple):
    """How the time limit is shared among the steps of the method."""

    compiling_seconds: float = 2.0  # a start that took longer was compiling, which does not count against the limit
    bound_share: float = 0.6  # of the limit, at most
    unshaped_share: float = 0.3  # likewise, on one core, for the bound of a mine without its pushbacks
    cone_work: float = 2e10  # for each second of the limit, which is about a twentieth of it; see windows.py
    early_run_share: float = 0.08  # of the limit, at most, for one run that starts while the bound is being found
    descent_share: float = 0.01  # of the limit
    tidying_seconds: float = 4e-6  # are kept back for each unit,
    tidying_share: float = 0.1  # up to this share of the limit
    scoring_share: float = 0.2  # of the limit, at most, for the stock decisions of a search's start
    scores_kept_back: float = 1.5  # the time of so many exact scores is kept for the end
    scores_between_roundings: float = 8.0  # the pause between two roundings of the bound's rounds, in exact scores
    scores_between_scores: float = 20.0  # likewise, between two exact scores of the search's best
    unlimited_search_seconds: float = 60.0  # for each search, where there is neither a limit nor a budget
    full_search_share: float = 0.9  # a search that used this share of the time left was cut short by the limit
    short_branching: float = 0.3  # times the last search's seconds, while the search closes the gap faster
    long_branching: float = 4.0  # likewise, while branching does
    least_branching_seconds: float = 2.0
    least_progress: float = 0.1  # with no limit, the run ends when a search and its branching close less of the gap


class LifeChoice(NamedTuple):
    """How the time is shared where the mine chooses its life."""

    first_share: float = 0.25  # of the limit, at most, for the relaxation of all lives
    bound_share: float = 0.45  # likewise, for it and those of narrower ranges
    stopgap_share: float = 0.2  # likewise, for the stock decisions of the first schedule, which needs no relaxation
    tolerance: float = 1e-3  # of those relaxations
    strip_tolerance: float = 4e-3  # likewise with pushbacks, whose bound needs the time for its tree
    least_share: float = 0.02  # a range is split if its relaxation gives this much to lives beside its favourite
    least_open: float = 0.01  # a plant's prices are sought for at least this share of it, so that they stay low
    doubt: float = 2e-3  # of its bound, by which a life that no relaxation favours is taken to be worse
    turn_share: float = 0.65  # of the time left, for one life
    last_share: float = 0.25  # of the limit: with less left, a life takes it all


class Coarsening(NamedTuple):
    """When a coarser mine is solved first, and how coarse it is."""

    bound_seconds: float = 2.3e-7  # the bound's, for each unit and square period, times three more than the scenarios
    slow_bound_share: float = 0.5  # of the limit: a mine whose bound would take longer is made coarser first
    large_units: int = 80_000  # a mine of so many is always made coarser first, and starts from no other rounding
    time_share: float = 0.2  # of the limit, for the coarser mine
    most_seconds: float = 5.0  # little of a longer search would carry over to the true mine
    most_tries: int = 5
    most_units: int = 16_000
    most_periods: int = 8
    rounding_up: float = 0.3  # is added to a cube's side before it is rounded, as too many units cost more than too few
    cubes_above: int = 2  # how far up a unit looks for those that it requires
    richest_first: float = 0.1  # how many periods a unit's worth may bring it forward in the true mine


class Bounding(NamedTuple):
    """The method of Bienstock and Zuckerberg. The *slack* is the bound less the value of a fractional schedule."""

    tolerance: float = 2e-5  # the relative slack at which it is done
    exact_tolerance: float = 1e-8  # likewise, where there may be a whole optimum to prove
    unshaped_tolerance: float = 5e-4  # likewise, for a mine without its pushbacks
    most_rounds: int = 200
    most_parts: int = 350  # and an eighth more for each closed set remembered; beyond this, older ones are forgotten
    memory: int = 8  # closed sets that the parts remember; one more for each round in which the LP stalls
    most_memory: int = 20
    most_passes: int = 12  # of new cuts, for one partition
    cut_share: float = 0.2  # of the slack, by which the LP's cuts may still be out
    roughest_goal: float = 0.005  # the relative error in a plant's value that is allowed while the slack is large
    impatience: float = (
        3  # a timed run leaves a slack of the gap times this power of the share of its time that is gone
    )
    likely_gap: float = 0.05  # of the bound: an early schedule that is further off says little of the last
    useful_slack: float = 0.03  # of the bound: from then on, the relaxation's prices and roundings are worth having


class Newton(NamedTuple):
    """The search for a plant's prices. The first five are shares of a typical tonne's worth."""

    first_smoothing: float = 1e-3
    least_smoothing: float = 1e-11
    first_radius: float = 0.1  # of the trust region
    price_error: float = 0.05  # how far a row that is out of balance is taken to be from its right price
    stocking_fee: float = 3e-5  # on each tonne that is stocked, so that none is stocked for nothing
    sharpening: float = 6.0  # the smoothing falls by this factor whenever the prices have settled
    radius_factor: float = 3.0  # the radius grows by it after a step that fell short, and shrinks after one that failed
    least_damping: float = 0.01  # of the steepest row's, for any row
    most_solves: int = 4  # for one step, as prices that it would take below their least are pinned there
    most_passes: int = 600
    goal: float = 1e-5  # the relative error that is allowed in a plant's value
    exact_goal: float = 1e-9  # likewise in a small mine, which may have a whole optimum to prove
    small_mine: int = 300  # units, at most
    classed_blocks: int = 2000  # of ore: a mine with stock and so many is valued by classes,
    class_goal: float = 1e-5  # where the goal is no finer than this
    classes: int = 160  # for each scenario
    column_weight: float = 0.1  # of a column's spread, beside that of the values over a typical tonne's
    screening_margin: float = 2.5  # times the width of a tie: the further lead at which a lot's choice is fixed
    few_open: float = 0.04  # of the lots: when no more are open, screening them again would not pay


class Mixing(NamedTuple):
    """The stock decisions for piles that mix."""

    freed: tuple[float, ...] = (1.0, 0.3, 0.1, 0.03, 0.01)  # the share of each pile that each round lets choose again
    round_goal: float = 20.0  # times the plants' goal: the rounds need less accuracy than the last plan
    least_outflow: float = 3e-3  # of a pile, so that none is left to trickle on for years
    candidate_edges: int = 40  # for bands that the mine does not state, at even shares of the stock


class Roundings(NamedTuple):
    """Schedules from the relaxation's fractions."""

    smoothing_passes: int = 3  # average a unit's worth with its neighbours', so that cones seek zones, not lone blocks
    most_earliness: float = 3.0  # a varied rounding draws its centre with odds of exp(-up to this * expected period)
    distance_weights: tuple[float, float] = (0.5, 3.0)  # the range of its weight on the distance from that centre
    small_tie: float = 0.02  # of a period's size: nested pits leave so small a tie to the search
    most_pit_branches: int = 30  # for one pit; from then on, only the better child of each branch is followed
    early_tries: int = 4  # roundings, of which an early run starts from the best
    overrun: float = 4.0  # times its kind's share of the time, that a rounding may take once it has begun


class Allowance(NamedTuple):
    """What a search may spend on one kind of rounding."""

    most: int
    time_share: float
    steps: int  # of the search's budget, for each rounding
    least_seconds: float  # a shorter search has none


NESTED_PITS = Allowance(most=10, time_share=0.08, steps=300_000, least_seconds=3.0)
VARIED_ROUNDINGS = Allowance(most=120, time_share=0.04, steps=20_000, least_seconds=0.0)


class Cooling(NamedTuple):
    """The parameters of one run. No one setting suits all mines, so each run draws its own from a range.

    Temperatures are over what a typical unit gains or loses by waiting a period.
    """

    first: float  # the temperature at the start
    stiffness: float  # the augmented Lagrangian's at the start, over the temperature
    room: float  # units that any move may have
    exact_from: float  # the share of the run after which an exact penalty takes the augmented Lagrangian's place
    drift: float  # how quickly the multipliers follow the excess
    waste: float = 1.0  # of the temperature, for a move of waste alone. Hot waste would take the ore's capacity
    last: float = 0.015  # the temperature at the end


CoolingRange = tuple[Cooling, Cooling]
HOT = (
    Cooling(first=2.0, stiffness=0.015, room=30, exact_from=0.75, drift=0.15, waste=0.15, last=0.05),
    Cooling(first=5.0, stiffness=0.04, room=90, exact_from=0.75, drift=0.3, waste=0.4, last=0.1),
)
BROAD = (  # no narrow range suits all small mines, or all mines with a sinking rate or limits
    Cooling(first=0.5, stiffness=0.005, room=3, exact_from=0.75, drift=0.01, waste=0.2),
    Cooling(first=6.0, stiffness=0.2, room=300, exact_from=0.75, drift=0.2),
)
FOR_WIDTH = (
    Cooling(first=0.25, stiffness=0.005, room=2, exact_from=0.8, drift=0.004),
    Cooling(first=5.0, stiffness=0.1, room=10, exact_from=0.8, drift=0.02),
)
COOL = (  # for a schedule that is good already
    Cooling(first=0.08, stiffness=0.05, room=10, exact_from=0.01, drift=0.004),
    Cooling(first=0.6, stiffness=1.0, room=100, exact_from=0.5, drift=0.05),
)
AFTER_COARSE = Cooling(first=0.5, stiffness=0.025, room=50, exact_from=0.75, drift=0.2, waste=0.25, last=0.03)
DESCENT = Cooling(first=1e-6, stiffness=1.0, room=40, exact_from=1e-9, drift=0.0)
REPAIR = Cooling(first=1.0, stiffness=0.01, room=12, exact_from=0.8, drift=0.05)


class Annealing(NamedTuple):
    """One run. Its *stages* each have one temperature, and at a *renewal* the plants are solved for new cuts."""

    least_size: int = 20  # is added to the size of every problem
    stages: int = 400
    stage_steps: tuple[int, int] = (50, 200_000)  # at least and at most
    first_call_steps: int = 20_000  # before the first look at the clock, which shows the pace
    call_steps: int = 200_000  # between later looks
    top_speed: float = 2e6  # steps a second
    ending_cost: float = 1.3  # times the seconds that a run took to start, which it keeps for its end
    descent_from: float = 0.96  # the share of a run after which no move may lose
    overtime: float = 1.3  # the share of its length that a run may reach while its schedule breaks a rule
    overtime_look: float = 0.05  # the share between looks at whether it still does
    report_steps: int = 4_000_000  # between exact scores of a long run's best, so that Ctrl-C loses little
    renewals: int = 40  # in a run, at least
    renewal_steps: int = 2000  # lie between two renewals at least, so that they take less time than the moves,
    renewal_steps_a_block: int = 3  # and so many more for each dug block of ore in each scenario
    overdue_renewal: int = 30  # after so many times that, one is due however long the run
    perturbations: tuple[float, ...] = (0.1, 0.03, 0.01)  # of each rock's supply, for cuts that hold near the schedule
    perturbed_goal: float = 0.1  # times the square of a perturbation: the relative error allowed in such a cut
    cut_spreading: float = 0.75  # the power of their distance from the exact cut by which the others are kept apart
    faint_earning: float = 0.003  # of a typical tonne's worth: waste that earns less is valued by the exact cut alone
    outside_focus: float = 0.15  # the chance that a move is tried at a border that is out of focus
    outside_focus_when_exact: float = 0.4  # likewise, under the exact penalty
    descent_steps: int = 4  # for each unit of the size, in the last descent
    repair_steps: int = 100_000  # to find any schedule with its forced blocks, whatever the time limit


class Penalties(NamedTuple):
    """The charge on a period whose load is beyond a resource's end."""

    update_steps: int = 40  # for each period, between updates of the multipliers
    last_stiffness: float = 1.5  # a typical unit's excess pays half of this, in temperatures, before the exact penalty
    exact_multipliers: float = 2.0  # the exact penalty starts at so many times the multiplier,
    exact_temperatures: float = 4.0  # and so many temperatures for a typical unit
    exact_growth: float = 1.25  # at each update while an excess lasts


class Width(NamedTuple):
    """A run with a mining width, whose shapes freeze while it is still warm. Money is over its first temperature."""

    freezing_temperature: float = 0.12
    quench_from: float = 0.88  # the share of the run at which it has that temperature, and then cools quickly
    last_stiffness: float = 5.0
    fines: tuple[float, float] = (0.28, 3.0)  # on a narrow cell, at the start and at the end
    closing_from: float = 0.7  # the share of the run from which fines rise further,
    closing_factor: float = 30.0  # to so many times as much
    perimeter_costs: tuple[float, float] = (0.09, 0.03)  # of a cell's side between two periods, likewise
    fine_growth: float = 85.0  # the exponent, over a whole run, by which a narrow cell's own fine grows
    fine_decay: float = 15.0  # likewise, by which any other cell's falls back


class Moves(NamedTuple):
    """The details of the kinds of move."""

    most_followers: int = 4  # moves that follow the first, to swap with it or to make room for it
    patch_follows: float = 0.5  # with a width, the chance that such a move is of a patch
    tries_a_period: int = 8  # draws, for each period of the mine, to find a unit of the wanted period
    deeper: float = 0.4  # the chance that a drag starts one more unit away from the frontier
    beside: float = 5 / 6  # the chance that the unit which joins a cone is beside its apex, and not under it
    few_narrow: float = 0.007  # of the frontier: while fewer cells are narrow, they are mended less often
    mend_with_own: float = 0.4  # the chance that a narrow cell gets a patch of its own period
    mend_with_patch: float = 0.8  # the chance that it gets any patch; otherwise it only joins a neighbour


class Strategy(NamedTuple):
    """All that differs between the search for a mine with a mining width and that for one without."""

    move_shares: dict[str, float]
    swap_chance: float  # that a second move goes the other way between the same periods
    rounds_well: bool  # a rounding is a good schedule once it is repaired, and not only a start for a long run


# Drags, leaps and swaps earn nothing on a porphyry. On MineLib's kd, swaps add 0.003%, and the other two 0.001%.
WITHOUT_WIDTH = Strategy(
    move_shares={"shift": 0.41, "drag": 0.05, "leap": 0.003, "give_up_cone": 0.16, "join_cone": 0.377},
    swap_chance=0.12,
    rounds_well=True,
)
WITH_WIDTH = Strategy(
    move_shares={"shift": 0.026, "give_up_cone": 0.04, "join_cone": 0.067, "join_neighbour": 0.089}
    | {"push_patch": 0.078, "spread_patch": 0.1, "mend": 0.6},
    swap_chance=0.07,
    rounds_well=False,
)


class Memetic(NamedTuple):
    """The search with no width: first runs from roundings, the evolution of the best, and a last cool run."""

    speed: float = 1e6  # steps a second, roughly; it sets only how many runs there are
    ample_steps: float = 170  # times the size to the power of 1.5: a longer search finds nothing new
    first_share: float = 0.2  # of the search, for the first runs
    first_steps: float = 45  # in each, for each unit of the size: a shorter run shows nothing
    most_first_runs: int = 40
    last_share: float = 0.05
    small_pit: int = 400  # in a smaller size one block is much of a period, so the first runs must cool far more slowly
    small_ample_steps: float = 10_000  # for each unit of the size
    small_first_share: float = 0.6
    small_first_steps: float = 1500
    individual_steps: float = 1400  # of the budget, for each unit of the size, make room for one more individual
    most_individuals: int = 8
    thinning: float = 1.5  # the share of the population that has children is this power of the budget's share left
    overhead_steps: int = 3000  # starting and ending a run take as long as so many steps
    longest_run: float = 0.2  # of the evolution's time
    unfocused_size: float = 1 / 6  # of the size, which counts towards a run's length beside the units in focus
    whole_mine: float = 0.15  # the chance that an operator works on all the borders
    most_borders: float = 0.6  # the share of them that it otherwise works on, at most
    deep_slide: float = 0.3  # the chance that a slide is only of the lower benches
    turning_slide: float = 0.3  # the chance that one wall is slid in as another is slid out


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
OPERATORS = {
    "polish": Operator(share=0.15, steps=40, coolings=POLISHING),
    "crossover": Operator(share=0.3, steps=8, coolings=AFTER_CROSSOVER),
    "slide": Operator(share=0.55, steps=9, coolings=AFTER_SLIDE),
}


class Restarts(NamedTuple):
    """The search with a width: many runs that each melt the shapes and let them freeze again."""

    sizes: tuple[float, ...] = (1, 2500, 8000, 1e8)
    freezing_steps: tuple[float, ...] = (2e4, 1e6, 1.04e6, 1.3e10)  # that a run needs at each of those sizes
    slowness: float = 0.8  # a step takes so many times as long as without a width, for each cell of the width
    most_runs: int = 45  # for each chain
    spare_share: float = 0.02  # of the time, for the last runs to go over
    bound_tolerance: float = 3e-4  # the bound ignores the width, so the search has more use for the time


class Designing(NamedTuple):
    """The design of pushbacks. Fines are over that on a narrow cell."""

    least_share: float = 0.05  # of the tonnes, for each pushback
    share_margin: float = 1.04  # a run keeps so many times that, as the last repairs may take a little
    least_pit: float = 0.02  # of the largest pit's tonnes: a smaller one that is apart from it is left out
    small_size: int = 400  # in a smaller pit one block is much of a pushback, so the temperatures fall with the size
    smooth_size: int = 10_000  # in a larger one, the charge on long walls rises with the root of the size
    face_share: float = 0.15  # of the moves
    face_units: int = 12  # a face stops at the first strip by which it has passed up to so many
    looks_for_strays: int = 25  # in a run
    stray_fine: float = 0.1  # is added at each look while a unit is a stray,
    stray_growth: float = 1.5  # to so many times its fine
    stray_fading: float = 0.7  # any other unit keeps this share of its fine
    highest_stray_fine: float = 30.0

    tolerance: float = 5e-3  # of the relaxation that gives the first prices
    pricing_share: float = 0.15  # of the limit, at most, for it
    least_rounds: int = 4  # that it has, however short the time
    life_rounding: float = 0.25  # comes off its mean life, before that is rounded up
    price_multiples: tuple[float, ...] = (0, 0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.5, 0.62, 0.75, 1, 1.5, 3, 100)
    cuts_a_period: int = 30  # places at which the quick schedule may end a period, in a period's tonnes
    fewest_periods: int = 4  # that it takes the pit to last, where there is no capacity

    least_factor: float = 0.02  # of the shells that order a fresh layout
    factors: int = 60
    least_pit_share: float = 0.85  # of the ultimate pit, that a fresh layout takes
    earliness: float = 4.0  # its centre is drawn with odds of exp(-this * the share of the pit up to its shell)
    stretch: float = 0.5  # the spread of the logarithm of the scale on each axis, for the distance from there
    sweeps: float = 0.35  # the chance that the distance is measured along one bearing
    order_weights: tuple[float, ...] = (1.0, 0.4, 0.3, 0.3)  # at most: distance, shell, depth and worth
    growth: tuple[float, float] = (0.8, 2.2)  # the range of the power by which the pits' tonnes rise
    size_spread: float = 0.5  # of the logarithm of each pushback's size
    one_pit: float = 0.6  # the chance that a mutation slides only one
    only_outward: float = 0.3  # the chance that it only enlarges them

    screening_share: float = 0.14  # of the budget, for fresh layouts
    crossing_from: float = 0.4  # the share of the screening after which it crosses the best with fresh ones
    narrow_loss: float = 0.04  # of its value, that a layout is taken to lose if all of it has to be widened
    size_classes: float = 8.0  # into which the share of the tonnes in each of a layout's pits is rounded
    most_screened: int = 4000
    steps_a_screening: int = 20_000  # of a budget of steps, for each
    first_share: float = 0.52  # of the budget, up to the end of the first runs
    most_first_runs: int = 40
    first_steps: float = 55  # in each, for each unit of the pit
    later_steps: float = 70
    least_steps: int = 30_000
    ample_steps: float = 50_000  # for each unit of the pit: a longer search finds nothing new
    longest_run: float = 0.1  # of the budget, for any run
    most_parents: int = 4
    thinning: float = 1.5  # the share of them that has children is this power of the budget's share left
    mutations: float = 0.6  # the chance that a later run starts from one
    fresh_faces: float = 0.3  # the chance that it starts from the quick schedule
    schedule_share: float = 0.06  # of the limit, for the true schedule of the best design
    life_factor: float = 3.0  # a mine with stock or a life to choose has so many times that


FIRST_WALLS = (
    Cooling(first=5.0, stiffness=0.02, room=4, exact_from=0.8, drift=0.02),
    Cooling(first=12.0, stiffness=0.1, room=10, exact_from=0.8, drift=0.05),
)
LATER_WALLS = (FIRST_WALLS[0]._replace(first=2.0), FIRST_WALLS[1]._replace(room=20))


class Budgets(NamedTuple):
    """Runs with `steps` or `branches`."""

    chains: int = 2  # share a budget, on any machine
    most_searches: int = 10  # no more steps are used than so many ample searches have


class BranchAndBound(NamedTuple):
    """The tree of narrower relaxations."""

    most_bytes: int = 32 << 20  # of the leaves' proofs; the tree then grows no more
    threaded_nodes: int = 20_000  # times scenarios; a smaller mine's children are mostly Python, so one thread is best
    leaf_starts: int = 4  # the best roundings of leaves, from which the next search starts
    slack_of_fall: float = 1.0  # a child's slack may be so many times what its bound has fallen by,
    slack_of_gap: float = 0.03  # or this share of what it has yet to fall by
    candidate_batches: int = 2  # for each period
    ore_share: float = 0.2  # of what a unit earns, that counts as lost with it, beside the weight of its node
    lateness: float = 0.25  # the power of its number by which an untried period is taken to pay less


TIME, COARSE, BOUND, NEWTON, MIXING, ROUNDING = Timing(), Coarsening(), Bounding(), Newton(), Mixing(), Roundings()
RUN, PENALTY, WIDTH, MOVES, MEMETIC, RESTARTS = Annealing(), Penalties(), Width(), Moves(), Memetic(), Restarts()
BUDGET, TREE, LIVES, DESIGN = Budgets(), BranchAndBound(), LifeChoice(), Designing()
