"""A mine that chooses its life. solver.py has the loop, ranges.py the bounds of the lives, and schedules.py the best.

Values and bounds here are after the overheads. Each life is scheduled as a shorter mine, whose own are before them.
"""
