"""Measurements against stated targets. Each runs alone, with every core, after the sweep.

They are handed what they measure. The peers that they need are here too. Of `benchmarks`, they import only
the runner.
"""
