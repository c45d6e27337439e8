"""The search. race.py hands out runs; chain.py steers each through annealing.py, which tries the moves of moves.py."""
