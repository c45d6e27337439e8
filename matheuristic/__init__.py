"""The fast methods, a folder for each method or engine: greedy/, simplex/, certified/ and stage/.

It imports `instances` and `toolkit`, and never `exact` or `benchmarks`.
"""
