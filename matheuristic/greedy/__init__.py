"""The paper's greedy: its Algorithms 1-3, and the sorted queues that they draw from.

It imports no other folder of `matheuristic`.
"""
