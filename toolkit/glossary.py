"""The keys that a kind of TOML file may have, with their meanings. Its reader and the manual both take them from here.

A glossary is itself TOML: a list of groups, each with a `title`, the `tables` that take its `keys`, and any `about`.
A table is named by its path, such as "modes.NAME"; the top of the file is "". The meanings are in Markdown.
"""

import tomllib
from functools import cached_property
from pathlib import Path
from typing import NamedTuple


class Group(NamedTuple):
    title: str
    tables: list[str]
    keys: dict[str, str]
    about: str = ""


class Glossary:
    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def groups(self) -> list[Group]:
        return [Group(**group) for group in tomllib.loads(self.path.read_text(encoding="utf-8"))["group"]]

    def keys_of(self, table: str) -> tuple[str, ...]:
        """Return its own keys, and the names of the tables inside it."""
        own = [key for group in self.groups if table in group.tables for key in group.keys]
        prefix = f"{table}." if table else ""
        paths = [path for group in self.groups for path in group.tables if path and path.startswith(prefix)]
        return tuple(dict.fromkeys([*own, *(path.removeprefix(prefix).partition(".")[0] for path in paths)]))
