"""A report's files: README.md with its pictures, index.html, and in paper/ its tables as LaTeX and figures as PDF."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from toolkit.errors import InputError
from toolkit.output import replacing, write_text
from toolkit.pages.document import Folded, Grid, Heading, Part, Picture, as_html, as_markdown
from toolkit.pages.latex import as_latex

NOTICE = "Written by `millfeed bench` from results.csv. Edits will be lost."
MARK, LATEX_MARK = f"<!-- {NOTICE} -->\n", f"% {NOTICE}\n"
PICTURES = ("gap-*.png", "scaling-*.png", "memory.png", "profile.png", "mine-*.png")
FOR_PRINT = "paper"
LONGEST_NAME = 60


def check_folder(out: Path) -> None:
    """A README that a person wrote must not be replaced."""
    readme = out / "README.md"
    if readme.is_file() and not _starts_with(readme, MARK):
        raise InputError(f"{readme}: the report would overwrite this file; choose another --out")


def write_files(out: Path, title: str, parts: Sequence[Part]) -> None:
    pictures = [part for part in parts if isinstance(part, Picture)]
    files = {out / picture.name: picture.data for picture in pictures}
    files |= {_pdf_path(out / picture.name): picture.pdf for picture in pictures}
    files |= {out / FOR_PRINT / f"{name}.tex": (LATEX_MARK + as_latex(grid)).encode() for name, grid in _tables(parts)}
    stale = [path for path in _written_before(out) if path not in files]
    for path, content in files.items():
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    for path in stale:
        path.unlink(missing_ok=True)
    write_text(out / "README.md", MARK + as_markdown([Heading(title, 1), *parts]))
    write_text(out / "index.html", as_html(title, parts))


def _starts_with(path: Path, mark: str) -> bool:
    return path.read_bytes().startswith(mark.strip().encode())


def _pdf_path(picture: Path) -> Path:
    return picture.parent / FOR_PRINT / f"{picture.stem}.pdf"


def _written_before(out: Path) -> Iterator[Path]:
    """The pictures and tables of the report that is there now. A person's own files are not among them."""
    older = (out / "README.md").read_text(encoding="utf-8") if (out / "README.md").is_file() else ""
    for picture in (path for pattern in PICTURES for path in out.glob(pattern)):
        if f"]({picture.name})" in older:
            yield from (picture, _pdf_path(picture))
    yield from (path for path in out.glob(f"{FOR_PRINT}/*.tex") if _starts_with(path, LATEX_MARK))


def _tables(parts: Sequence[Part]) -> Iterator[tuple[str, Grid]]:
    """Each table, with a name that is safe for a file and that no other table has."""
    heading, seen = "table", Counter[str]()
    for part in (inner for outer in parts for inner in (outer.parts if isinstance(outer, Folded) else [outer])):
        if isinstance(part, Heading):
            heading = part.text
        elif isinstance(part, Grid):
            words = re.findall("[a-z0-9]+", (part.name or heading).lower().replace("'", ""))
            name = "-".join(words)[:LONGEST_NAME] or "table"
            seen[name] += 1
            yield name if seen[name] == 1 else f"{name}--{seen[name]}", part
