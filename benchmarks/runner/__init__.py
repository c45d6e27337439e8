"""Runs a sweep: each run in a process of its own, checked, and saved as a row. Of `benchmarks`, it imports
sweeps/ and the form of a study's findings.
"""
