"""`greedy-setups`: the paper's greedy on a plant with set-ups.

It runs Algorithm 1 with every mode's set-up taken off the hours. Then it shuts the mode with the shortest campaign, and
runs again, until no mode with a set-up is left. The answer is the best run whose campaigns are all long enough.
"""

import numpy as np

from instances.instance import Instance
from instances.plan import Plan
from instances.setups import has_setup, longest_alone
from matheuristic.greedy.algorithms import new_mill, run_again


def greedy_setups(instance: Instance) -> Plan:
    mill = new_mill(instance.without_setups())
    if not instance.has_setups:
        value = run_again(mill, instance.hours).value
        return Plan(mill.tonnes, value, method="greedy-setups", instance=instance)
    may_shut, is_open = has_setup(instance), longest_alone(instance) > 0
    best_tonnes, best_value = np.zeros(instance.value.shape), 0.0
    while is_open.any():
        mill.charge[:] = np.where(is_open, 0.0, np.inf)
        hours = instance.hours - instance.setup_hours[is_open].sum()
        value = run_again(mill, max(hours, 0.0)).value
        campaign = instance.mode_hours(mill.tonnes)
        runs = campaign > 0
        value -= instance.setup_cost[runs].sum()
        if value > best_value and (campaign >= instance.min_hours * (1 - 1e-9))[runs].all():
            best_tonnes, best_value = mill.tonnes.copy(), float(value)
        if not (candidates := np.flatnonzero(is_open & may_shut)).size:
            break
        shortest_first = np.lexsort((-instance.setup_hours[candidates], campaign[candidates]))
        is_open[candidates[shortest_first[0]]] = False
    return Plan(best_tonnes, best_value, method="greedy-setups", instance=instance)
