"""A sweep's [[method]] tables: a function or a command, with its params and seeds."""

import re
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod
from typing import Any

from instances.method import Method, takes, takes_a_mine
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.names import listing
from toolkit.toml import Section

GIVEN = ("instance", "plan", "seed", "time_limit")  # what the runner fills in for a command
RESERVED = (*GIVEN, "progress")
PLACEHOLDER = re.compile(r"\{(\w+)\}")
MOST_COMBINATIONS = MOST_SEEDS = 1000
LONGEST_NAME = 60


@dataclass(frozen=True)
class Declared:
    for_plants: tuple[Method, ...]  # one for each combination of params, or one that is to be tuned
    for_mines: tuple[Method, ...]
    may_be_for_mines: bool = False  # a user's function whose parameter does not say that it takes a mine

    def for_kind(self, is_mine: bool, has_plants: bool) -> tuple[Method, ...]:
        if is_mine and self.may_be_for_mines and not has_plants:
            return self.for_plants
        return self.for_mines if is_mine else self.for_plants


def params_text(params: dict[str, Any]) -> str:
    return ", ".join(f"{name}={given}" for name, given in params.items())


def with_params(method: Method, params: dict[str, Any]) -> Method:
    """Return one combination as a method of its own."""
    return replace(
        method, name=f"{method.name} ({params_text(params)})", options=method.options | params, candidates=()
    )


def read_declared(tables: Sequence[Section], *finders: Callable[[str], Method]) -> dict[str, Declared]:
    """The `finders` are those of plants' methods and of mines'."""
    declared: dict[str, Declared] = {}
    for table in tables:
        name = table.text("name")
        if name in declared:
            raise table.error("name", f"another method is called {name!r} too")
        if not (len(name.strip()) > 0 and len(name) <= LONGEST_NAME and name.isprintable()):
            raise table.error("name", f"must be from 1 to {LONGEST_NAME} printable characters")
        if ("call" in table.content) == ("command" in table.content):
            raise table.error("call", 'give either call = "module:function" or command = ["program", ...]')
        declared[name] = _function(table, finders) if "call" in table.content else _command(table)
    return declared


def _function(table: Section, finders: Sequence[Callable[[str], Method]]) -> Declared:
    """A user's function is for one kind of instance. One of our own names, such as `certified`, may be for both."""
    by_kind: list[tuple[Method, ...]] = []
    errors: list[InputError] = []
    for find in finders:
        try:
            method = find(table.text("call"))
            function = method.load()
        except InputError as error:
            errors.append(error)
            by_kind.append(())
            continue
        methods = _combinations(table, method, partial(takes, function))
        if method.is_users:
            return Declared((), methods) if takes_a_mine(function) else Declared(methods, (), may_be_for_mines=True)
        by_kind.append(methods)
    if len(errors) == len(finders):
        raise table.error("call", str(errors[0]))
    return Declared(by_kind[0], by_kind[1])


def _command(table: Section) -> Declared:
    words = tuple(table.get("command", list, 'a list, such as ["./solver", "{instance}", "{plan}"]'))
    if not words or not all(isinstance(word, str) and "\0" not in word for word in words):
        raise table.error("command", "must be a list of the program and its arguments, each in quotes")
    used = {name for word in words for name in PLACEHOLDER.findall(word)}
    known = [*GIVEN, *table.section("params", {}).content]
    for name in sorted(used - set(known)):
        raise table.error("command", f"{{{name}}} is none of {listing(known)}")
    for name in sorted({"instance", "plan"} - used):
        raise table.error("command", f"it has no {{{name}}}; a command reads {{instance}}, and writes {{plan}}")
    if shutil.which(words[0]) is None:
        raise table.error("command", f"there is no program {words[0]!r} that may be run; one here is ./NAME")
    methods = _combinations(table, Method("", "", is_users=True, command=words), used.__contains__)
    return Declared(methods, methods)


def _combinations(table: Section, method: Method, is_taken: Callable[[str], bool]) -> tuple[Method, ...]:
    choices, seeds = _choices(table.section("params", {}), is_taken), table.whole("seeds", 1)
    if seeds > MOST_SEEDS:
        raise table.error("seeds", f"is the number of runs on each instance, and must be at most {MOST_SEEDS:,}")
    if prod(map(len, choices.values())) > MOST_COMBINATIONS:
        raise table.error("params", f"they have over the limit of {MOST_COMBINATIONS:,} combinations")
    fixed = {name: own[0] for name, own in choices.items() if len(own) == 1}
    varied = {name: own for name, own in choices.items() if len(own) > 1}
    combinations = tuple(dict(zip(varied, own, strict=True)) for own in product(*varied.values()))
    method = replace(method, name=table.text("name"), options=method.options | fixed, seeds=seeds)
    if table.get("tune", bool, "true or false", False):
        if not varied:
            raise table.error("tune", "there is nothing to choose: give one of the params a list of values")
        return (replace(method, candidates=combinations),)
    return tuple(with_params(method, own) for own in combinations) if varied else (method,)


def _choices(params: Section, is_taken: Callable[[str], bool]) -> dict[str, list[Any]]:
    choices = {}
    for name, given in params.content.items():
        listed = given if isinstance(given, list) else [given]
        if name in RESERVED:
            raise params.error(name, "the runner gives this itself; choose another name")
        if not listed:
            raise params.error(name, "its list of values is empty")
        if is_taken(name):
            choices[name] = list({repr(own): own for own in listed}.values())
        else:
            note(str(params.error(name, "the method does not take it, so it has no effect")))
    return choices
