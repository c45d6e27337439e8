"""`schedule`: a mine's schedule, with a proven gap. method.py runs root.py and then solver.py, as docs/scheduler.md
says; for a large mine, first on that of coarse.py.

feeding/    what the plants and the piles make of the blocks, for all the others
bounding/   the relaxation, whose prices and flow prove the bound
rounding/   first schedules, from the relaxation's fractions
search/     annealing, from those schedules
branching/  a tree of narrower relaxations, which proves a lower bound

estimate  a schedule's value with each stocked block reclaimed alone, which is quick; only exact scores are reported
when      each unit's period; `periods` stands for never

Units and nodes are defined in instances/mines/. Of `matheuristic`, it imports only certified/.
"""
