"""The search. strategies.py hands out runs of simulated annealing, and executor.py puts them on the cores.

population.py      the population loop. seeding.py gives it roundings, and variations.py crossovers and mutations
chain.py           steers one run through the kernel of annealing.py
neighbourhoods.py  the kinds of move; move.py holds the one that is being tried
frontier.py        the units that can change period with no other, where most moves start
cut_pool.py        the plants' cuts, which value a move
penalty.py         the charge on a period whose load does not fit
cover.py           which cells lie in a rectangle of the mining width; the others are *narrow*, and pay a *fine*

A *patch* is such a rectangle, moved as one. A *border* is the surface of the pit at the end of a period.
"""
