"""The reference methods, which hand the model to a general solver.

It imports `instances` and `toolkit`, and never `matheuristic` or `benchmarks`.
"""
