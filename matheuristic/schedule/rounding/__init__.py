"""Schedules made with no search: order.py from the relaxation's fractions, and repair.py and tidy.py from others."""
