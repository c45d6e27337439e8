"""The reference methods, which hand the model to a general solver.

paper_model.py has the paper's Eqs. 5-9, setup_model.py what set-ups add to them, and mine_milp.py the mine schedule,
with the rules of digging_model.py. panel_milp.py is the smaller model that planning tools solve for pushbacks.
It imports `instances` and `toolkit`, and never `matheuristic` or `benchmarks`.
"""
