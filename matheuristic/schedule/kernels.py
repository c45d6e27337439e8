"""Jobs that compile or load the scheduler's kernels, on a mine of three blocks. Each has a third of the work or so."""

import numpy as np

from instances.instance import Instance
from instances.limits import Limit
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.stockpile import Stockpile
from matheuristic.certified.method import certified
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.branching.nodes import compile_nodes
from matheuristic.schedule.coarse import Coarse
from matheuristic.schedule.criterion import never
from matheuristic.schedule.feeding.mixing import solve_alone
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import TUNED
from matheuristic.schedule.rounding.order import Rounding, richest_first, worth_of
from matheuristic.schedule.rounding.pits import compile_pits
from matheuristic.schedule.rounding.repair import compile_repair
from matheuristic.schedule.search.chain import Annealer, Chain, Run
from toolkit.precompiling import Job

ORE = np.ones(3), np.zeros(3, int), np.array([[0.0], [0.0], [9.0]]), np.ones(1), np.ones((1, 1)), 1.0
ALL_IN_THE_FIRST = np.zeros(3, np.int16)


def jobs_for(mine: Mine) -> list[Job]:
    is_plain = mine.scenarios[0].is_plain and not mine.has_stock
    return [compile_bound, compile_search, *([compile_plain_plant] if is_plain else []), compile_the_rest]


def tiny_mine() -> Mine:
    cell = np.array([[0, 0, 1], [1, 0, 1], [0, 0, 0]])
    rules = {"cell": cell, "stockpile": Stockpile(0.1), "width": 2, "not_after": [-1, -1, 1]}
    return Mine([Instance(*ORE)], ([2, 2], [0, 1]), 2, 0.1, 2.0, 1.0, **rules)  # type: ignore[arg-type]


def compile_bound() -> None:
    relaxation = Relaxation(Model(problem_of(tiny_mine())))
    relaxation.advance(never)
    plants = relaxation.plants
    solve_alone(plants, plants.dug(np.array([0, 1, 1])), plants.no_price()[0], 0, never)


def compile_search() -> None:
    annealer = Annealer.of(Relaxation(Model(problem_of(tiny_mine()))), ALL_IN_THE_FIRST)
    Chain(annealer, Run(ALL_IN_THE_FIRST, TUNED.coolings.descent, seed=0, steps=1, seconds=1.0)).load_kernels()


def compile_plain_plant() -> None:
    certified(Instance(*ORE))


def compile_the_rest() -> None:
    certified(Instance(*ORE, limits=[Limit("all", total=1.0, max=1.0)]))
    model = Model(problem_of(tiny_mine()))
    worth, relaxation = worth_of(model), Relaxation(model)
    model.is_feasible(richest_first(model, worth, worth.pays))
    compile_repair(model, ALL_IN_THE_FIRST)
    Rounding(relaxation, worth).varied(np.random.default_rng(0))
    Coarse(model.problem, TUNED.coarsening, side=2)
    compile_pits()
    compile_nodes(relaxation)
