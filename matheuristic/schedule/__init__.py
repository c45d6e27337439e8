"""`schedule`: a mine's schedule, with a proven gap. method.py runs the three steps of docs/scheduler.md.

bound   bound.py alternates master.py, a small LP over the parts of partition.py, with closure.py
round   rounding.py turns the LP's fractions into a first schedule
search  race.py hands out runs; chain.py steers each through annealing.py, which tries the moves of moves.py

cut   a plant's prices in one period and scenario, seen as a linear bound on its value as blocks come and go
part  a set of nodes that the small LP gives one fraction
when  each unit's period; `periods` stands for never

Units and nodes are defined in instances/mines/. Of `matheuristic`, it imports only certified/.
"""
