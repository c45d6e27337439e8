"""Schedules made with no search: order.py and pits.py from the relaxation's fractions;
repair.py and tidy.py from other schedules.
"""
