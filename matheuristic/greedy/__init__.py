"""The paper's greedy: its Algorithms 1-3, the sorted queues that they draw from, and our variants of it.

It imports no other folder of `matheuristic`.
"""
