"""Nested pits, and the design of pushbacks. designer.py has its main loop, which docs/pushbacks.md describes.

shells.py   the nested pits, and cases.py their best and worst cases
ground.py   what makes pushbacks fit to design: their width, their size and their bodies
layouts.py  fresh layouts and mutations, and sequence.py a quick schedule for any of them
faces.py    a schedule of pushbacks, as where each one's face stands at the end of each period
walls.py    the kernel that anneals the walls and the faces together, and run.py one run of it

A *layout* has each unit's pushback, counted from 0, and their number stands for none. So it is a `when` of the
*ground*: the same mine with a period for each pushback, whose slopes and width the search's own moves keep.
"""
