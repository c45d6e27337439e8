"""What the plants make of the blocks that are dug. plants.py is the way in.

Here a stocked block is reclaimed alone, which no pile that mixes can beat. stocking.py plans real piles, by
mixing.py for one scenario, and by a policy from worth.py for several.

deposit.py  what a block earns at given prices, and rows.py what is priced
classes.py  like blocks as one, for rough prices
lots.py     a plant as the LP of allocation.py. newton.py finds its prices, from dual.py and screening.py

span    the periods that stock ties together: all of them in a mine with stockpiles, and otherwise each alone
plant   one span in one scenario; they are numbered span * scenarios + scenario
row     a rule that a period's feed shares: a blend's share, the hours, a limit, or the piles' capacity
price   (plants, span, rows) money for a unit of each row, in its own period's money
tariff  such prices as a block meets them: a cut-off for its rock, a slope on its columns, and a rent for room
cut     a plant is worth at most its rows at any prices, plus what each block earns above that tariff
"""
