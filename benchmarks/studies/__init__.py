"""Measurements against stated targets. Each runs alone, with every core, after the sweep.

They are handed what they measure. Of `benchmarks`, they import only the runner's measure of memory.
"""
