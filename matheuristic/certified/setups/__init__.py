"""`certified` for a plant with set-ups: branch and bound over the modes, as in docs/setups.md.

tree.py chooses the node that comes next. A node's linear relaxation lets each mode that is on pay its set-up, and each
free one pay it evenly over its longest campaign. simplex.py solves that if the plant has no ranges, limits or rate by
block; general.py solves any other, and any that simplex.py fails on. Neither is trusted for a bound: nodes.py finds it.
"""
