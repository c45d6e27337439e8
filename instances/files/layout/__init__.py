"""One table, taken alone: which rows are blocks, which columns are what, and how realisations are laid out.

role         what a column is for: a plant's figure, the rock, the id, a coordinate
realisation  one set of figures for every block; several may be stacked, or stand side by side
identity     what tells the blocks apart: ids, coordinates, or only their order
"""
