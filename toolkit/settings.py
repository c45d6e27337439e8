"""Keys of a TOML file that are set from outside it, as KEY=VALUE in TOML's own syntax."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from toolkit.errors import InputError

BARE_KEY = r"[A-Za-z0-9_-]+"
KEY_PART = rf"""\s*(?:{BARE_KEY}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')\s*"""
MOST_PARTS = 32
ASSIGNMENT = re.compile(rf"({KEY_PART}(?:\.{KEY_PART}){{0,{MOST_PARTS - 1}}})=(.*)", re.DOTALL)
# Text that needs no quotes, which a shell would take away: a word, or a file's name with its ending.
WORD = re.compile(r"""(?:[^\W\d]|\.*/)[\w./-]*|[^"'\[\]{}=,\n]*\.[^\W\d_][^\W_]{1,6}""")
FORM = "it must be KEY=VALUE in TOML's syntax, such as metals.gold.price=1800"


class Setting(NamedTuple):
    path: tuple[str, ...]  # the names of its tables, and then its own
    value: Any

    @property
    def key(self) -> str:
        return ".".join(map(as_key, self.path))

    def __str__(self) -> str:
        return f"{self.key}={as_toml(self.value)}"


def as_settings(given: Mapping[str, Any] | Iterable[str] | str | None, origin: str = "set") -> tuple[Setting, ...]:
    """From values by key, or texts of KEY=VALUE. An error names their `origin`."""
    if isinstance(given, Mapping):
        given = [f"{key}={as_toml(value)}" for key, value in given.items()]
    found = []
    for text in [given] if isinstance(given, str) else given or ():
        path, value = _parted(text, origin)
        found.append(Setting(path, _value(value, text, origin)))
    return tuple(found)


def alternatives(text: str, origin: str) -> list[Setting]:
    """From KEY=V1,V2,... A list or a table is one value, whatever commas it has."""
    path, values = _parted(text, origin)
    try:
        found = _loaded(f"[{values}]")
    except ValueError:
        found = [_value(value, text, origin) for value in values.split(",")]
    if not found:
        raise InputError(f"{origin} {text[:200]!r}: it has no values")
    return [Setting(path, value) for value in found]


def in_words(settings: Iterable[Setting]) -> str:
    return "; ".join(map(str, settings))


def as_toml(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_key(str(key))}={as_toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if value is None:
        raise InputError("set: a key cannot be None; TOML has no such value")
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    return json.dumps(text, ensure_ascii=False, default=str)


def as_key(name: str) -> str:
    return name if re.fullmatch(BARE_KEY, name) else json.dumps(name, ensure_ascii=False)


def _parted(text: str, origin: str) -> tuple[tuple[str, ...], str]:
    """Return the key's path, and the text after its equals sign."""
    try:
        if not (found := ASSIGNMENT.fullmatch(str(text))):
            raise ValueError(text)
        nested, path = tomllib.loads(f"{found[1].strip()} = 0"), []
    except ValueError:
        raise InputError(f"{origin} {str(text)[:200]!r}: {FORM}") from None
    while nested:
        ((name, nested),) = nested.items()
        path.append(name)
    return tuple(path), found[2]


def _value(value: str, text: str, origin: str) -> Any:
    try:
        return _loaded(value)
    except ValueError:
        if WORD.fullmatch(value.strip()):
            return value.strip()
        cause = "the value is not valid TOML; a number has no commas, and text with spaces needs quotes"
        raise InputError(f"{origin} {text[:200]!r}: {cause}") from None


def _loaded(value: str) -> Any:
    try:
        (found,) = tomllib.loads(f"value = {value}").values()
    except RecursionError:
        raise ValueError(value) from None
    return found
