"""Runs a sweep: each run in a process of its own, checked, and saved as a row. Of `benchmarks`, it imports
only sweeps/. finding.py has the form that a study must have.
"""
