"""A sweep file: which instances, which methods, under what limits."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from benchmarks.sweeps import mines
from benchmarks.sweeps.declared import Declared, read_declared
from benchmarks.sweeps.grids import Recipe, grid_cells
from benchmarks.sweeps.mines import Known, MineFile, Porphyry
from instances.checker import TOLERANCE
from instances.files.keys.common import beside
from instances.files.keys.plant import read_plant
from instances.generators import SETUPS
from instances.library import Listed, read_manifest
from instances.method import Method, takes_a_mine
from toolkit.doubts import silently
from toolkit.errors import InputError
from toolkit.glossary import Glossary
from toolkit.names import suggestion
from toolkit.toml import Section

FORMAT = 1
BUILT_IN = Path(__file__).parent
SWEEP_KEYS = Glossary(BUILT_IN / "sweep-keys.toml")
CONFIRMER, CONFIRMED = "pulp", 2  # by default, the method that confirms a cell of gaps, and on how many instances

Finder = Callable[[str], Method]


@dataclass(frozen=True)
class Limits:
    time_limit: float = 60.0  # seconds for one call
    memory_limit_mb: float = 8000.0  # of the whole worker process
    repeats: int = 3
    tolerance: float = TOLERANCE  # the relative breach that a plan from outside may have


@dataclass(frozen=True)
class Search:
    """A search for the small instance on which a method does worst."""

    method: Method
    seed: int
    steps: int


Origin = Recipe | Search | Path | Porphyry | MineFile | Listed


@dataclass(frozen=True)
class Entry:
    origin: Origin
    methods: tuple[Method, ...]
    limits: Limits

    @property
    def is_mine(self) -> bool:
        return self.origin.is_mine if isinstance(self.origin, Listed) else isinstance(self.origin, Porphyry | MineFile)


@dataclass(frozen=True)
class GapCell:
    """Many instances of one kind, whose runs are not timed. The slow reference methods get only the first few."""

    recipes: tuple[Recipe | Porphyry, ...]  # only tuning has mines
    methods: tuple[Method, ...]
    limits: Limits
    confirmed: int

    @property
    def is_mine(self) -> bool:
        return isinstance(self.recipes[0], Porphyry)

    def runs(self) -> list[tuple[Recipe | Porphyry, list[Method]]]:
        fast = [method for method in self.methods if not method.is_reference]
        return [
            (recipe, list(self.methods) if place < self.confirmed else fast)
            for place, recipe in enumerate(self.recipes)
        ]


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
    gap_cells: tuple[GapCell, ...] = ()
    declared: dict[str, Declared] = field(default_factory=dict)  # its [[method]] tables, by name

    @property
    def groups(self) -> tuple[Entry | GapCell, ...]:
        return *self.entries, *self.gap_cells

    @property
    def every_method(self) -> list[Method]:
        return list(dict.fromkeys(method for own in self.groups for method in own.methods))

    @property
    def has_plants(self) -> bool:
        return not all(own.is_mine for own in self.groups)

    def changed(self, change: Callable[[tuple[Method, ...], bool], Iterable[Method]]) -> Sweep:
        """Return it with other methods. `change` is given each list of them, and whether that is for mines."""
        entries = (replace(one, methods=tuple(change(one.methods, one.is_mine))) for one in self.entries)
        cells = (replace(cell, methods=tuple(change(cell.methods, False))) for cell in self.gap_cells)
        return replace(
            self,
            entries=tuple(one for one in entries if one.methods),
            gap_cells=tuple(cell for cell in cells if cell.methods),
            methods=tuple(change(self.methods, False)),
            schedulers=tuple(change(self.schedulers, True)),
        )

    def with_scores(self, scored: Sequence[Method]) -> Sweep:
        for method in scored:
            if method.name in [other.name for other in (*self.every_method, *scored) if other is not method]:
                raise InputError(f"--score: {method.name!r} is the name of another method")
        with_them = self.changed(lambda methods, _: (*methods, *scored))
        return replace(with_them, chosen=(*self.chosen, *(method.name for method in scored)))

    def with_tolerance(self, tolerance: float) -> Sweep:
        def own(limits: Limits) -> Limits:
            return replace(limits, tolerance=tolerance)

        entries = tuple(replace(one, limits=own(one.limits)) for one in self.entries)
        cells = tuple(replace(cell, limits=own(cell.limits)) for cell in self.gap_cells)
        return replace(self, entries=entries, gap_cells=cells)

    @property
    def label(self) -> str:
        return " --method ".join([self.name, *self.chosen])

    def with_plants(self, plants: Sequence[Path]) -> Sweep:
        added = tuple(Entry(path, _suited(self.methods, path) or self.methods, self.limits) for path in plants)
        return replace(self, entries=self.entries + added)

    def with_mines(self, paths: Sequence[Path]) -> Sweep:
        def entry(path: Path) -> Entry:
            own = self.known.get(path.resolve().parent.name)
            limits = replace(self.mine_limits, time_limit=own.time_limit) if own else self.mine_limits
            return Entry(MineFile(path), self.schedulers, limits)

        return replace(self, entries=self.entries + tuple(map(entry, paths)))

    def with_methods(self, names: Sequence[str], find: Finder, find_scheduler: Finder) -> Sweep:
        """Only these methods, wherever they apply. The studies, which are of millfeed's own methods, are left out."""
        kinds = {entry.is_mine for entry in self.entries} | {False for _ in self.gap_cells}
        chosen: dict[bool, list[Method]] = {False: [], True: []}
        for name in dict.fromkeys(names):
            errors = []
            for is_mine in sorted(kinds):
                if name in self.declared:
                    chosen[is_mine] += self.declared[name].for_kind(is_mine, self.has_plants)
                    continue
                try:
                    method = (find_scheduler if is_mine else find)(name)
                except InputError as error:
                    errors.append(error)
                    continue
                if len(kinds) == 1 or not method.is_users or takes_a_mine(method.load()) == is_mine:
                    chosen[is_mine].append(method)
            if errors and len(errors) == len(kinds):
                raise errors[0]
        return replace(self.changed(lambda _, is_mine: chosen[is_mine]), studies=(), chosen=tuple(dict.fromkeys(names)))


def read_sweep(
    name: str, find: Finder, everything: Sequence[str], studies: Collection[str], find_scheduler: Finder
) -> Sweep:
    """`name` is a path, or one of the sweeps that come with millfeed."""
    built_in = BUILT_IN / f"{name}.toml"
    top = Section.load(built_in if name.isalpha() and built_in.is_file() and not Path(name).is_file() else Path(name))
    top.check_format(FORMAT)
    top.allow(SWEEP_KEYS.keys_of(""))
    declared = read_declared(_tables(top, "method"), find, find_scheduler)
    listed: set[str] = set()  # the names in any list of methods

    def named(section: Section, key: str, default: Sequence[str], find: Finder = find) -> tuple[Method, ...]:
        """A [[method]] has a stand-in, until it is known whether the sweep has plants."""
        names = dict.fromkeys(section.items(key, str, "method names", default))
        listed.update(names if key == "methods" else ())
        try:
            return tuple(Method(name, "") if name in declared and key == "methods" else find(name) for name in names)
        except InputError as error:
            raise section.error(key, str(error)) from None

    def suited(section: Section, methods: tuple[Method, ...], origin: Origin) -> tuple[Method, ...]:
        """A method for set-ups runs on a plant with none only where the file names it."""
        is_named = "methods" in section.content or "methods" in top.content
        return methods if is_named else _suited(methods, origin)

    methods, limits = named(top, "methods", everything), _limits(top, Limits())
    usual_names, base_seed = [method.name for method in methods], top.whole("base_seed", 0, least=0)
    entries: list[Entry] = []
    for grid in _tables(top, "grid"):
        own, own_limits = named(grid, "methods", usual_names), _limits(grid, limits)
        for cell in grid_cells(grid, base_seed):
            entries += [Entry(recipe, suited(grid, own, recipe), own_limits) for recipe in cell]
    gap_cells: list[GapCell] = []
    for grid in _tables(top, "gaps"):
        own, own_limits = named(grid, "methods", _for_gaps(methods)), _limits(grid, limits)
        confirmed = grid.whole("confirm", CONFIRMED, least=0)
        gap_cells += [
            GapCell(cell, suited(grid, own, cell[0]), own_limits, confirmed) for cell in grid_cells(grid, base_seed)
        ]
    plants = [beside(top.path, path) for path in top.items("plants", str, "paths", ())]
    entries += [Entry(path, suited(top, methods, path), limits) for path in plants]
    search = top.section("search", {}).allow(SWEEP_KEYS.keys_of("search"))
    seed, steps = search.whole("seed", 0, least=0), search.whole("steps", 5000)
    searches = [Search(method, seed, steps) for method in named(search, "against", ())]
    entries += [Entry(one, suited(top, methods, one), limits) for one in searches]
    chosen = top.items("studies", str, "study names", ())
    for study in chosen:
        if study not in (known := [*studies, *mines.SETS_OF_RUNS]):
            raise top.error("studies", f"no study {study!r}; {suggestion(study, known)}")
    usual = top.section("schedule", {}).allow(SWEEP_KEYS.keys_of("schedule"))
    schedulers = named(usual, "methods", ["certified"], find_scheduler)
    mine_limits = _limits(usual, replace(limits, repeats=1))
    for pit in _tables(top, "pit"):
        own = named(pit, "methods", [method.name for method in schedulers], find_scheduler)
        entries += [Entry(recipe, own, _limits(pit, mine_limits)) for recipe in mines.pits(pit, base_seed)]
    for runs in (mines.SETS_OF_RUNS[study] for study in chosen if study in mines.SETS_OF_RUNS):
        own_limits = replace(mine_limits, time_limit=runs.time_limit or mine_limits.time_limit)
        entries += [Entry(pit, tuple(map(find_scheduler, runs.methods)), own_limits) for pit in runs.pits]
    for one in read_manifest() if top.get("library", bool, "true or false", False) else ():
        entries.append(
            Entry(one, schedulers, mine_limits) if one.is_mine else Entry(one, suited(top, methods, one), limits)
        )
    figures, allowed = top.section("known", {}), SWEEP_KEYS.keys_of("known.NAME")
    published = {folder: figures.section(folder).allow(allowed) for folder in figures.content}
    credits = top.section("credits", {})
    sweep = Sweep(
        Path(name).as_posix(),
        tuple(entries),
        methods,
        limits,
        tuple(study for study in chosen if study not in mines.SETS_OF_RUNS),
        {folder: credits.text(folder) for folder in credits.content},
        schedulers,
        mine_limits,
        {folder: mines.known(table, mine_limits.time_limit) for folder, table in published.items()},
        gap_cells=tuple(gap_cells),
        declared=declared,
    ).with_mines([beside(top.path, path) for path in top.items("mines", str, "paths", ())])
    return _with_declared(sweep, [name for name in declared if name not in listed])


def _with_declared(sweep: Sweep, unlisted: list[str]) -> Sweep:
    """Put each [[method]] in the place of its name. One that no list names runs on every instance that suits it."""

    def resolved(methods: tuple[Method, ...], is_mine: bool) -> Iterator[Method]:
        by_name = {method.name: method for method in methods}
        for name in dict.fromkeys([*by_name, *unlisted]):
            own = sweep.declared.get(name)
            yield from [by_name[name]] if own is None else own.for_kind(is_mine, sweep.has_plants)

    return sweep.changed(resolved) if sweep.declared else sweep


def _suited(methods: tuple[Method, ...], origin: Origin) -> tuple[Method, ...]:
    has_setups = isinstance(origin, Recipe | Listed) and origin.family == SETUPS
    if isinstance(origin, Path):
        with suppress(InputError), silently():  # the run will report what is wrong
            has_setups = any(mode.setup for mode in read_plant(origin).modes.values())
    return tuple(method for method in methods if has_setups or not method.is_for_setups)


def _for_gaps(methods: Sequence[Method]) -> list[str]:
    """The usual methods of a [[gaps]] table: the sweep's, with only one of its reference methods, to confirm."""
    references = [method.name for method in methods if method.is_reference]
    confirming = [CONFIRMER] if CONFIRMER in references else references[:1]
    return [method.name for method in methods if not method.is_reference] + confirming


def _limits(section: Section, outer: Limits) -> Limits:
    return Limits(
        section.number("time_limit", outer.time_limit, positive=True),
        section.number("memory_limit_mb", outer.memory_limit_mb, positive=True),
        section.whole("repeats", outer.repeats),
    )


def _tables(top: Section, key: str) -> list[Section]:
    allowed = SWEEP_KEYS.keys_of(key)
    listed = top.items(key, dict, f"[[{key}]] tables", ())
    return [Section(top.path, one, f"{key} {number}: ").allow(allowed) for number, one in enumerate(listed, 1)]
