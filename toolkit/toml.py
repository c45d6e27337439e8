"""A TOML file whose every key is checked as it is read, with errors that name the file and the key.

Most keys have several forms. pydantic would answer one slip with an error for each form, named after its type.
"""

from __future__ import annotations

import copy
import math
import re
import reprlib
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from toolkit.errors import InputError
from toolkit.names import listing, nearest
from toolkit.settings import Setting
from toolkit.text import read_utf8

MAX_BYTES = 16 << 20
MAX_PARTS = 32  # tomllib's memory grows with the square of this
LONG_KEY = re.compile(
    rf"""(?:^|[\[{{,])(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_PARTS}}}""", re.MULTILINE
)
MISSPELLING = 0.7  # a key that is less like any other is no slip of the pen
MOST_LISTED = 60  # keys
REQUIRED: Any = object()
HINTS = {
    r"[\u201c\u201d\u2018\u2019]": "use straight quotes",
    r"=\s*-?\d+,\d": "write numbers with a decimal point and no commas",
    r'"[^"]*\\': "write a path with / or inside single quotes",
}


@dataclass(frozen=True)
class Section:
    path: Path
    content: dict[str, Any]
    prefix: str = ""
    source: str = ""  # the text of a whole file
    set_keys: tuple[str, ...] = ()  # the whole file's keys that were set from outside it
    added_keys: tuple[str, ...] = ()  # those of them that it did not have

    @classmethod
    def load(cls, path: Path) -> Section:
        text = read_utf8(path, limit=MAX_BYTES).decode()
        text = text.replace("\u00a0", " ")  # as pasting from a page or a mail leaves them
        if long_key := LONG_KEY.search(text):
            number = text.count("\n", 0, long_key.start()) + 1
            raise InputError(f"{path}, line {number}: a key has more than the limit of {MAX_PARTS} dotted parts")
        try:
            return cls(path, tomllib.loads(text), source=text)
        except (ValueError, RecursionError) as error:
            at = re.search(r"line (\d+)", str(error))
            line = text.split("\n")[int(at[1]) - 1] if at else ""
            hints = [f"; {hint}" for pattern, hint in HINTS.items() if re.search(pattern, line)]
            raise InputError(f"{path}: not valid TOML: {error}{''.join(hints)}") from None

    def with_settings(self, settings: Sequence[Setting]) -> Section:
        """Return a whole file with these values in place of its own. A table that it lacks is made."""
        content, added = copy.deepcopy(self.content), []
        for setting in settings:
            table = content
            for depth, name in enumerate(setting.path[:-1], 1):
                table = table.setdefault(name, {})
                if not isinstance(table, dict):
                    cause = f"{'.'.join(setting.path[:depth])} is not a table, so set the whole of that"
                    raise InputError(f"{self.path}, with {setting.key} set: {cause}")
            if setting.path[-1] not in table:
                added.append(".".join(setting.path))
            table[setting.path[-1]] = copy.deepcopy(setting.value)
        keys = tuple(".".join(setting.path) for setting in settings)
        return replace(self, content=content, set_keys=keys, added_keys=tuple(added))

    def error(self, key: str, cause: str) -> InputError:
        """It names a key that was set, if that is in the same table, as the file may not be at fault."""
        whole = f"{self.prefix}{key}."
        for own in self.set_keys:
            if whole.startswith(f"{own}.") or f"{own}.".startswith(self.prefix or whole):
                return InputError(f"{self.path}, with {own[:200]} set: {self.prefix}{key[:200]}: {cause}")
        return InputError(f"{self.path}: {self.prefix}{key[:200]}: {cause}")

    def allow(self, keys: Collection[str], answers: Mapping[str, str] = {}) -> Section:
        """Refuse other keys. `answers` has what to say of those that match a pattern."""
        for key in self.content:
            if key not in keys:
                for pattern, answer in answers.items():
                    if re.search(pattern, key, re.IGNORECASE):
                        raise self.error(key, answer)
                if close := nearest(key, keys, MISSPELLING):
                    raise self.error(key, f"unknown key; did you mean {close!r}?")
                raise self.error(key, f"unknown key, or not modelled; expected one of {listing(keys, MOST_LISTED)}")
        return self

    def get(self, key: str, kinds: Any, wanted: str, default: Any = REQUIRED) -> Any:
        if key not in self.content:
            if default is REQUIRED:
                raise self.error(key, f"missing; it must be {wanted}")
            return default
        found = self.content[key]
        if not isinstance(found, kinds) or (isinstance(found, bool) and kinds is not bool):
            raise self.error(key, f"must be {wanted}, not {reprlib.repr(found)}")
        return found

    def text(self, key: str, default: Any = REQUIRED) -> Any:
        return self.get(key, str, "text in quotes", default)

    def number(self, key: str, default: Any = REQUIRED, *, least: float = -math.inf, positive: bool = False) -> Any:
        found = self.get(key, (int, float), "a number", default)
        if key not in self.content:
            return found
        if not abs(found) <= 1e100:
            raise self.error(key, f"must be a finite number, not {found}")
        if found < least or (positive and found <= 0):
            raise self.error(key, f"must be {'above 0' if positive else f'{least:g} or more'}, not {found}")
        return float(found)

    def limit(self, key: str, default: Any = REQUIRED) -> Any:
        """A number of 0 or more, or inf for no limit."""
        return math.inf if self.content.get(key) == math.inf else self.number(key, default, least=0)

    def whole(self, key: str, default: Any = REQUIRED, *, least: int = 1) -> Any:
        self.number(key, default, least=least)
        return self.get(key, int, "a whole number", default)

    def items(self, key: str, kinds: Any, wanted: str, default: Any = REQUIRED) -> Any:
        """A tuple, from a list or from one item alone."""
        if key not in self.content:
            return self.get(key, list, f"a list of {wanted}", default)
        found = self.content[key] if isinstance(self.content[key], list) else [self.content[key]]
        for item in found:
            if not isinstance(item, kinds) or isinstance(item, bool):
                raise self.error(key, f"must be a list of {wanted}, but has {reprlib.repr(item)}")
        return tuple(found)

    def section(self, key: str, default: Any = REQUIRED) -> Section:
        return replace(self, content=self.get(key, dict, "a table", default), prefix=f"{self.prefix}{key}.", source="")

    def flattened(self) -> Section:
        """For a table whose keys may be numbers: TOML reads the bare key 50.0 as a table 50 with a key 0."""
        flat: dict[str, Any] = {}
        for name, content in self.content.items():
            parts = content.items() if isinstance(content, dict) else ()
            flat |= {f"{name}.{rest}": item for rest, item in parts} or {name: content}
        return replace(self, content=flat)

    def sections(self) -> dict[str, Section]:
        return {key: self.section(key) for key in self.content}

    def check_format(self, newest: int) -> None:
        if self.whole("format", newest) > newest:
            raise self.error("format", f"this release reads formats up to {newest}; upgrade millfeed to read this file")
