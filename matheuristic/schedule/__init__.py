"""`schedule`: a mine's schedule, with a proven gap. solver.py has the main loop, which docs/scheduler.md describes.

model.py       what a schedule is worth and whether it is feasible; rules.py is its form for kernels
incumbent.py   the best schedule and bound so far
criterion.py   when to stop
parameters.py  the numbers that steer it; cooling.py has those of one run
feeding/       what the plants and the piles make of the blocks
bounding/      the relaxation, whose prices and flow prove the bound
rounding/      first schedules, from the relaxation's fractions
search/        simulated annealing, from those schedules
branching/     a tree of narrower relaxations, which proves a lower bound
lives/         the loop around all that, for a mine that chooses its life

A schedule is an array `when` of each unit's period, in which `periods` stands for never. Units and nodes are defined
in instances/mines/. Of `matheuristic`, this package imports only certified/. Only method.py, kernels.py and design/
see a `Mine`; all else sees its `Problem`.
"""
