"""The benchmark: sweeps/ say what to run, runner/ runs it, studies/ measure targets, and report/ shows the results.

It is handed its methods. It imports `instances` and `toolkit`, and never `matheuristic` or `exact`.
"""
