"""Branch and bound. tree.py always splits the leaves of highest bound, and nodes.py solves each child.

choice.py finds the nodes worth branching on, and learns which periods pay. fixing.py rules nodes out with no LP.
A `TreeNode` is the schedules that keep the branches above it. A plain *node* is a unit and a period, as in the bound.
"""
