"""Keys, layout and grid, made into an instance or a mine.

deposit  one realisation of the blocks, from which each of the plant's figures follows
model    an instance or a mine, with what its files said besides
"""
