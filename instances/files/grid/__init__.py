"""From the blocks' centres to a `Grid` and each block's cell. cells.py runs the steps, and surface.py then
cuts the blocks by a topography.

survey  what the table says of where its blocks are, and how large
ruler   the blocks' coordinates along one of the grid's axes, with how far rounding may have moved them
level   one of the distinct coordinates on a ruler
"""
