"""Branch and bound. tree.py always splits the leaves of highest bound, and sides.py solves each side of a split.

choice.py finds the nodes worth branching on, and learns which periods pay. reach.py rules nodes out with no relaxation.

fork  a place in the tree: the schedules that keep the branches above it. One that is not split is a leaf
"""
