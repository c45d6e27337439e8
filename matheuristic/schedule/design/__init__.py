"""Nested pits, and the design of pushbacks. designer.py has its main loop, which docs/pushbacks.md describes.

shells.py  the nested pits, and their best and worst cases
faces.py   a schedule of pushbacks, as where each one's face stands at the end of each period
walls.py   the kernel that anneals the walls and the faces together, and run.py one run of it
shapes.py  what makes pushbacks fit to design: their width, their size and their bodies

A *layout* has each unit's pushback, counted from 0, and their number stands for none. So it is a `when` of the
*ground*: the same mine with a period for each pushback, whose slopes and width the search's own moves keep.
"""
