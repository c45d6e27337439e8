"""A report's files: two pages, as Markdown and as HTML; and in paper/, its tables as LaTeX and figures as PDF."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from toolkit.pages.document import Folded, Grid, Heading, Links, Part, Picture, as_html, as_markdown, page_title
from toolkit.pages.latex import as_latex
from toolkit.writer import Kind, Writer, head

NOTICE = "Written by `millfeed bench` from results.csv. Edits will be lost."
MARK, LATEX_MARK = f"<!-- {NOTICE} -->\n", f"% {NOTICE}\n"
README, DETAILS, FOR_PRINT = "README.md", "details.md", "paper"
AS_HTML = {README: "index.html", DETAILS: "details.html"}
PICTURE_LINK = re.compile(r"^!\[.*]\(([\w-]+\.png)\)$", re.MULTILINE)
LONGEST_NAME = 60


def _is_ours(path: Path) -> bool:
    """A picture has no mark, so it is ours if one of our pages shows it."""
    if path.suffix in (".md", ".tex"):
        return head(path).startswith((MARK, LATEX_MARK))
    if path.name in AS_HTML.values():
        return page_title(head(path)) is not None and REPORT.has(path.with_name(README))
    return path in _pictures(path.parents[1] if path.suffix == ".pdf" else path.parent)


REPORT = Kind("a part of a report", _is_ours)


def claim_report(writer: Writer, out: Path) -> None:
    """Its other files are known only once it is made."""
    for name in (*AS_HTML, *AS_HTML.values()):
        writer.claim(out / name, REPORT)


def write_files(writer: Writer, out: Path, pages: Mapping[str, tuple[str, Sequence[Part]]]) -> None:
    """Each page has its title and its parts. They replace those of an earlier report as a set."""
    parts = [part for _, own in pages.values() for part in own]
    pictures = [part for part in parts if isinstance(part, Picture)]
    files = {out / picture.name: picture.data for picture in pictures}
    files |= {_pdf_path(out / picture.name): picture.pdf for picture in pictures}
    files |= {out / FOR_PRINT / f"{name}.tex": (LATEX_MARK + as_latex(grid)).encode() for name, grid in _tables(parts)}
    for name, (title, own) in pages.items():
        files[out / name] = (MARK + as_markdown([Heading(title, 1), *own])).encode()
        files[out / AS_HTML[name]] = as_html(title, list(map(_linked_to_html, own))).encode()
    for path in files.keys() - writer.kinds.keys():
        writer.claim(path, REPORT)
    with writer.together([*_pictures(out), *filter(REPORT.has, out.glob(f"{FOR_PRINT}/*.tex"))]) as staged:
        for path, content in files.items():
            staged(path).write_bytes(content)


def _linked_to_html(part: Part) -> Part:
    def as_page(target: str) -> str:
        folder, slash, name = target.rpartition("/")
        return folder + slash + AS_HTML.get(name, name)

    return Links([(text, as_page(target)) for text, target in part.items]) if isinstance(part, Links) else part


def _pdf_path(picture: Path) -> Path:
    return picture.parent / FOR_PRINT / f"{picture.stem}.pdf"


def _pictures(out: Path) -> list[Path]:
    """Those of the report that is there now, and their copies for print."""
    pages = filter(REPORT.has, (out / name for name in AS_HTML))
    text = "".join(page.read_text(encoding="utf-8", errors="replace") for page in pages)
    shown = [out / name for name in PICTURE_LINK.findall(text)]
    return [*shown, *map(_pdf_path, shown)]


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
