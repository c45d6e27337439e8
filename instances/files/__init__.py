"""Plant files, block tables and results, in and out. Reading is one pass down these stages:

keys/        plant file -> what the user said
layout/      table -> which rows are blocks, which columns are what, and how realisations are laid out
topography/  a surface's file -> its points or triangles
grid/        layout -> origin, sides, rotation, and each block's cell
matching.py  another table -> the block that each of its rows is for
by_block.py  another file -> a column for the blocks
model/       all these -> an instance, a mine, and what was decided

A stage obeys the keys. Where they are silent, it decides only what the table leaves no doubt about; otherwise it stops
and names the key. Only init/ guesses, because it writes each guess down where the user can change it.

minelib/ reads MineLib's own formats, and results/ has plans and schedules. write.py and write_mine.py write instances.
It imports only `instances` and `toolkit`.
"""
