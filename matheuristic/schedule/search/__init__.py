"""The search. race.py hands out runs: first to the starts of field.py, and then, through breeding.py, to the
variations.py of the best. They go to the cores by track.py. chain.py steers each run through annealing.py, which tries
the moves of moves.py.

draft     the move being tried: some units, each with a new period
frontier  the units that can change period with no other, where most moves start
books     the plants' cuts, which value a move
toll      the charge on a period that is overfilled
cover     which cells lie in a rectangle of the mining width; the others are narrow, and pay a fine
patch     such a rectangle, moved as one
"""
