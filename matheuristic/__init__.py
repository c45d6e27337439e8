"""The fast methods, a folder for each method or engine: greedy/, simplex/, general/, certified/, stage/ and
schedule/.

It imports `instances` and `toolkit`, and never `exact` or `benchmarks`.
"""
