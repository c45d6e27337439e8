"""`schedule`: a mine's schedule, with a proven gap. method.py runs the three steps of docs/scheduler.md.

feeding/   what the plants and the piles make of the blocks, for all three
bounding/  the relaxation, whose prices and flow prove the bound
rounding/  first schedules, from the relaxation's fractions
search/    annealing, from those schedules

estimate  a schedule's value with each stocked block reclaimed alone, which is quick; only exact scores are reported
when      each unit's period; `periods` stands for never

Units and nodes are defined in instances/mines/. Of `matheuristic`, it imports only certified/.
"""
