"""A mine that is solved by hand, and the lines of its plant file after which a test adds keys."""

import numpy as np

# Three blocks in a column, of 100 t each. One is dug a year, and each gives 100 units of metal.
BLOCKS = "x,y,z,rock,cu\n0,0,25,ore,2\n0,0,15,ore,2\n0,0,5,ore,2\n"
PLANT = """format = 1
hours = 100

[blocks]
file = "blocks.csv"
mass = 100

[metals.cu]
grade = "cu"
price = 10

[modes.mill]
rate = 1
recovery.cu = 0.5
cost = 2

[mine]
periods = 3
first_period = 2027
discount_rate = 0.21
capacity = 100
cost = 1
slope = 45
cell = [10, 10, 10]
"""
DISCOUNT = 1.21 ** -np.arange(3)
COSTS = ("royalty", "selling_cost", "processing_cost", "setup_cost", "mining_cost", "waste_cost", "rehandling_cost")
METAL, MODE, MINE = "price = 10\n", "cost = 2\n", "cost = 1\n"
LAST_LINE = "cell = [10, 10, 10]\n"
