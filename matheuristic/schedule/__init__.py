"""`schedule`: a mine's schedule, with a proven gap. method.py runs the three steps of docs/scheduler.md.

bounding/  the relaxation, whose prices and flow prove the bound
rounding/  first schedules, from the relaxation's fractions
search/    annealing, from those schedules

cut   a plant's prices in one period and scenario, seen as a linear bound on its value as blocks come and go
when  each unit's period; `periods` stands for never

Units and nodes are defined in instances/mines/. Of `matheuristic`, it imports only certified/.
"""
