"""The bound. relaxation.py alternates master.py, a small LP over the parts of partition.py, with closure.py.

part  a set of nodes that the small LP gives one fraction

Two stronger bounds do not pay on a porphyry of 30 periods. The diamond cuts of Rivera Letelier and others (2020) take
0.04% off, as an early pit is too shallow for a diamond to exceed a period's capacity. Solving each period's pit
exactly, with the earlier periods pooled, takes 1.5% off, which is less than a minute of branching does.
"""
