"""`greedy-priced`: the greedy with a price on hours, found by bisection.

The paper ranks modes by money an hour, as if only hours were scarce. So a fast mode takes the rich blocks, even where a
slower one would earn more from each tonne. Here a mode's benefit is its margin a tonne: what a tonne of its blend is
worth, less the price of the time that the tonne takes. This is a Lagrangian relaxation of Eq. 6. A higher price stops
the greedy sooner, so bisection finds the price at which it just fills the hours.
"""

from instances.instance import Instance
from instances.plan import Plan
from matheuristic.greedy.algorithms import Mill, Step, new_mill, run_again, run_to_the_end

PRECISION = 1e-3  # the bisection ends when it knows the price to this share
MOST_HALVINGS = 60


def _run_at(mill: Mill, hours: float, price: float) -> Step:
    """Run Algorithm 1 from the start, with an hour at this price. The queues do not depend on it."""
    mill.charge[:] = price / mill.rate
    return run_again(mill, hours)


def _best_price(mill: Mill, hours: float) -> float:
    """The price, among those that the bisection tries, whose plan is worth most. Every such plan keeps Eq. 6."""
    run_to_the_end(mill, 0.0)  # with no hours, it only finds the heads
    best_ratio = float(mill.ratio.max())  # at this price, no blend pays
    free = _run_at(mill, hours, 0.0)
    if free.hours_left > 0:
        return 0.0
    value_at = {0.0: free.value}
    low, high = 0.0, best_ratio
    for _ in range(MOST_HALVINGS):
        if high - low <= PRECISION * high:
            break
        price = (low + high) / 2
        end = _run_at(mill, hours, price)
        value_at[price] = end.value
        if end.hours_left > 0:
            high = price
        else:
            low = price
    return max(value_at, key=value_at.__getitem__)


def greedy_priced(instance: Instance) -> Plan:
    mill = new_mill(instance)
    mill.relation[:] = instance.blend / instance.rate[:, None]  # these weights turn the heads' ORs into money a tonne
    value = _run_at(mill, instance.hours, _best_price(mill, instance.hours)).value
    return Plan(mill.tonnes, value, "feasible", method="greedy-priced", instance=instance)
