"""The manual's pages of keys and of commands. `make docs` writes them, and a test fails if they are out of date."""

import inspect
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from benchmarks.sweeps.sweep import SWEEP_KEYS
from instances.files.keys.common import PLANT_KEYS
from millfeed.cli import cli
from toolkit.glossary import Glossary

WRITTEN = "<!-- Written by `make docs` from the source. Edits will be lost. -->"
OF_PLANT_FILES = """\
A plant file is TOML. It describes a plant, names a [block table](files.md), and may describe a [mine](mine.md). An
unknown key is an error. `--set KEY=VALUE` [changes any key](study.md#setting-a-key) for one run.

- A **figure** is a number, the name of a column, or a table by rock such as `{ oxide = 0.88, sulphide = 0.62 }`.
- A value **by period** is one number, a list with an entry for each period, or a table of steps such as
  `{ 2027 = 0, 2028 = 4000 }`. Each step holds until the next, and the first must be the first period. A limit of `inf`
  is no limit. `solve` uses the first period's values."""
OF_COMMANDS = """\
The exit status is 0 on success, 1 after a failed check or search, 2 for bad input or a [doubt](doubts.md), and 130
after Ctrl-C. Results go to standard output, and progress to standard error. [Outputs](outputs.md) describes what the
commands write."""
LEAST_SHARING = 3  # commands, for a flag to be listed only once

Row = tuple[str, str]  # a key or a flag, and its meaning


def pages() -> dict[str, str]:
    """Return the text of each page, by the name of its file."""
    keys = ["# Keys", "## Plant files", OF_PLANT_FILES, *_groups(PLANT_KEYS), "## Sweep files", *_groups(SWEEP_KEYS)]
    blocks = {"keys.md": keys, "commands.md": ["# Commands", OF_COMMANDS, *_commands()]}
    return {name: "\n\n".join([WRITTEN, *own]) + "\n" for name, own in blocks.items()}


def _groups(glossary: Glossary) -> Iterator[str]:
    for group in glossary.groups:
        places = ", ".join(f"`{table}`" if table else "the top of the file" for table in group.tables)
        yield from (f"### {group.title}", f"Place: {places}. {group.about}".strip(), _table("Key", group.keys.items()))


def _commands() -> Iterator[str]:
    flags = {name: list(_flags(command)) for name, command in cli.commands.items()}
    uses = Counter(row for own in flags.values() for row in own)
    shared = [row for row, count in uses.items() if count >= LEAST_SHARING]
    yield from ("## Shared flags", _table("Flag", shared))
    for name, command in cli.commands.items():
        usage = " ".join(["millfeed", name, *command.collect_usage_pieces(click.Context(command))[1:]])
        yield from (
            f"## {name}",
            f"    {usage}",
            inspect.cleandoc(command.help or ""),
        )
        yield _table("Flag", [row for row in flags[name] if row not in shared])
        yield "It also takes " + ", ".join(f"`{row[0].split()[0]}`" for row in flags[name] if row in shared) + "."


def _flags(command: click.Command) -> Iterator[Row]:
    for option in command.params:
        if isinstance(option, click.Option) and (record := option.get_help_record(click.Context(command))):
            meaning = re.sub(r"\s*\[x>=\d+]", "", record[1])
            meaning = re.sub(r"\s*\[(\d+)<=x<=(\d+)]", r" From \1 to \2.", meaning)
            yield record[0], re.sub(r"\s*\[default: (.*?)]", r" Default: \1.", meaning).strip()


def _table(title: str, rows: Iterable[Row]) -> str:
    cells = [(title, "Meaning"), ("---", "---"), *((f"`{name}`", meaning) for name, meaning in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells)


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(sys.argv[1]) / name).write_text(text, encoding="utf-8")
