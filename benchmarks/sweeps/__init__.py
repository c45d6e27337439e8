"""The sweeps that come with millfeed, their reader, and the search for a worst case.

It imports no other folder of `benchmarks`.
"""
