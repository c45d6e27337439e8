"""A sweep file: which instances, which methods, under what limits."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

from benchmarks.sweeps import mines
from benchmarks.sweeps.mines import Known, MineFile, Porphyry
from instances.files.keys.common import beside
from instances.generators import FAMILIES, check_request, generate
from instances.method import Method, takes_a_mine
from toolkit.errors import InputError
from toolkit.names import suggestion
from toolkit.toml import Section

FORMAT = 1
BUILT_IN = Path(__file__).parent
MAX_INSTANCES = 100_000
SETTING_KEYS = ("methods", "time_limit", "memory_limit_mb", "repeats")
MINE_SETTINGS = SETTING_KEYS[:3]
PAPERS_QUESTION = "schedule"  # a study that is a set of runs

Finder = Callable[[str], Method]


@dataclass(frozen=True)
class Limits:
    time_limit: float = 60.0  # seconds for one call
    memory_limit_mb: float = 8000.0  # of the whole worker process
    repeats: int = 3


@dataclass(frozen=True)
class Recipe:
    """The arguments of `generate`."""

    family: str
    blocks: int
    modes: int
    rocks: int
    scarcity: float
    seed: int
    spread: float | None = None

    @property
    def name(self) -> str:
        spread = "" if self.spread is None else f"-g{self.spread:.12g}"
        return f"{self.family}-{self.blocks}x{self.modes}x{self.rocks}-h{self.scarcity:.12g}{spread}-s{self.seed}"


@dataclass(frozen=True)
class Search:
    """A search for the small instance on which a method does worst."""

    method: Method
    seed: int
    steps: int


Origin = Recipe | Search | Path | Porphyry | MineFile


@dataclass(frozen=True)
class Entry:
    origin: Origin
    methods: tuple[Method, ...]
    limits: Limits

    @property
    def is_mine(self) -> bool:
        return isinstance(self.origin, Porphyry | MineFile)


@dataclass(frozen=True)
class Sweep:
    name: str
    entries: tuple[Entry, ...]
    methods: tuple[Method, ...]
    limits: Limits
    studies: tuple[str, ...]
    credits: dict[str, str]  # by the name of a plant file's folder
    schedulers: tuple[Method, ...] = ()  # the methods for mines, and their limits
    mine_limits: Limits = Limits()
    known: dict[str, Known] = field(default_factory=dict)  # by the name of a mine's folder
    chosen: tuple[str, ...] = ()  # methods, in place of the file's own

    @property
    def label(self) -> str:
        return " --method ".join([self.name, *self.chosen])

    def with_plants(self, plants: Sequence[Path]) -> Sweep:
        return replace(self, entries=self.entries + tuple(Entry(path, self.methods, self.limits) for path in plants))

    def with_mines(self, paths: Sequence[Path]) -> Sweep:
        def entry(path: Path) -> Entry:
            own = self.known.get(path.resolve().parent.name)
            limits = replace(self.mine_limits, time_limit=own.time_limit) if own else self.mine_limits
            return Entry(MineFile(path), self.schedulers, limits)

        return replace(self, entries=self.entries + tuple(map(entry, paths)))

    def with_methods(self, names: Sequence[str], find: Finder, find_scheduler: Finder) -> Sweep:
        """Only these methods, wherever they apply. The studies, which are of millfeed's own methods, are left out."""
        kinds = {entry.is_mine for entry in self.entries}
        chosen: dict[bool, list[Method]] = {False: [], True: []}
        for name in dict.fromkeys(names):
            errors = []
            for is_mine in sorted(kinds):
                try:
                    method = (find_scheduler if is_mine else find)(name)
                except InputError as error:
                    errors.append(error)
                    continue
                if len(kinds) == 1 or not method.is_users or takes_a_mine(method.load()) == is_mine:
                    chosen[is_mine].append(method)
            if errors and len(errors) == len(kinds):
                raise errors[0]
        entries = tuple(replace(one, methods=tuple(chosen[one.is_mine])) for one in self.entries if chosen[one.is_mine])
        return replace(self, entries=entries, studies=(), chosen=tuple(dict.fromkeys(names)))


def read_sweep(
    name: str, find: Finder, everything: Sequence[str], studies: Collection[str], find_scheduler: Finder
) -> Sweep:
    """`name` is a path, or one of the sweeps that come with millfeed."""
    built_in = BUILT_IN / f"{name}.toml"
    top = Section.load(built_in if name.isalpha() and built_in.is_file() and not Path(name).is_file() else Path(name))
    top.check_format(FORMAT)
    top.allow(
        ("format", *SETTING_KEYS, "grid", "plants", "credits", "search", "studies", "schedule", "pit", "mines", "known")
    )

    def named(section: Section, key: str, default: Sequence[str], find: Finder = find) -> tuple[Method, ...]:
        names = section.items(key, str, "method names", default)
        try:
            return tuple(map(find, dict.fromkeys(names)))
        except InputError as error:
            raise section.error(key, str(error)) from None

    methods, limits = named(top, "methods", everything), _limits(top, Limits())
    entries: list[Entry] = []
    for number, content in enumerate(top.items("grid", dict, "[[grid]] tables", ()), 1):
        grid = Section(top.path, content, f"grid {number}: ")
        own = named(grid, "methods", [method.name for method in methods]), _limits(grid, limits)
        entries += [Entry(recipe, *own) for recipe in _recipes(grid)]
    entries += [Entry(beside(top.path, path), methods, limits) for path in top.items("plants", str, "paths", ())]
    search = top.section("search", {}).allow(("against", "seed", "steps"))
    seed, steps = search.whole("seed", 0, least=0), search.whole("steps", 5000)
    entries += [Entry(Search(method, seed, steps), methods, limits) for method in named(search, "against", ())]
    chosen = top.items("studies", str, "study names", ())
    for study in chosen:
        if study not in (known := [*studies, PAPERS_QUESTION]):
            raise top.error("studies", f"no study {study!r}; {suggestion(study, known)}")
    usual = top.section("schedule", {}).allow(MINE_SETTINGS)
    schedulers = named(usual, "methods", ["certified"], find_scheduler)
    mine_limits = _limits(usual, replace(limits, repeats=1))
    for number, content in enumerate(top.items("pit", dict, "[[pit]] tables", ()), 1):
        pit = Section(top.path, content, f"pit {number}: ").allow((*mines.AXES, *mines.RULES, *MINE_SETTINGS))
        own = named(pit, "methods", [method.name for method in schedulers], find_scheduler), _limits(pit, mine_limits)
        entries += [Entry(recipe, *own) for recipe in mines.pits(pit)]
    if PAPERS_QUESTION in chosen:
        entries += [
            Entry(pit, tuple(map(find_scheduler, mines.PAPERS_METHODS)), mine_limits) for pit in mines.PAPERS_PITS
        ]
    published = top.section("known", {})
    credits = top.section("credits", {})
    return Sweep(
        Path(name).as_posix(),
        tuple(entries),
        methods,
        limits,
        tuple(study for study in chosen if study != PAPERS_QUESTION),
        {folder: credits.text(folder) for folder in credits.content},
        schedulers,
        mine_limits,
        {folder: mines.known(published.section(folder), mine_limits.time_limit) for folder in published.content},
    ).with_mines([beside(top.path, path) for path in top.items("mines", str, "paths", ())])


def _limits(section: Section, outer: Limits) -> Limits:
    return Limits(
        section.number("time_limit", outer.time_limit, positive=True),
        section.number("memory_limit_mb", outer.memory_limit_mb, positive=True),
        section.whole("repeats", outer.repeats),
    )


def _recipes(grid: Section) -> list[Recipe]:
    grid.allow(("family", "blocks", "modes", "rocks", "scarcity", "seeds", "spread", *SETTING_KEYS))
    axes = {
        "family": grid.items("family", str, "family names", ("general",)),
        "blocks": grid.items("blocks", int, "whole numbers"),
        "modes": grid.items("modes", int, "whole numbers", (2,)),
        "rocks": grid.items("rocks", int, "whole numbers", (2,)),
        "scarcity": grid.items("scarcity", (int, float), "numbers", (0.5,)),
        "seeds": grid.items("seeds", int, "whole numbers", (0,)),
        "spread": grid.items("spread", (int, float), "numbers", (None,)),
    }
    count = 1
    for key, values in axes.items():
        count *= len(values)
        if not 0 < count <= MAX_INSTANCES:
            raise grid.error(key, f"the grid must have from 1 to {MAX_INSTANCES:,} instances")
    for family in axes["family"]:
        if family not in FAMILIES:
            raise grid.error("family", f"no family {family!r}; {suggestion(family, FAMILIES)}")
    recipes = [Recipe(*values) for values in product(*axes.values())]
    try:
        for recipe in recipes:
            check_request(recipe.blocks, recipe.modes, recipe.rocks, recipe.scarcity, recipe.seed)
        for family, modes, rocks, spread in product(axes["family"], axes["modes"], axes["rocks"], axes["spread"]):
            generate(family, blocks=0, modes=modes, rocks=rocks, spread=spread)
    except InputError as error:
        raise InputError(f"{grid.path}: {grid.prefix}{error}") from None
    return recipes
