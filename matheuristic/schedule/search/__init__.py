"""The search. race.py hands out runs: first to the starts of population.py, and then, through evolution.py, to the
variations.py of the best. executor.py runs them. chain.py steers each run through annealing.py, which tries
the moves of moves.py.

move     the move being tried: some units, each with a new period
frontier  the units that can change period with no other, where most moves start
cuts     the plants' cuts, which value a move
penalty      the charge on a period that is overfilled
cover     which cells lie in a rectangle of the mining width; the others are narrow, and pay a fine
patch     such a rectangle, moved as one
"""
