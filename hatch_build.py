"""The build step that nests the repository's folders inside `millfeed`, so that an install occupies one name.

Each folder is copied with `from toolkit...` rewritten as `from millfeed.toolkit...`, and likewise for the others.
Lines keep their numbers. An editable install is left as it is, so that editors and mypy follow the source.
"""

import ast
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PUBLIC = "millfeed"
NESTED = ("toolkit", "instances", "matheuristic", "exact", "benchmarks")


def nest_imports(source: str, label: str) -> str:
    lines = source.split("\n")
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and not node.level and str(node.module).partition(".")[0] in NESTED:
            lines[node.lineno - 1] = lines[node.lineno - 1].replace("from ", f"from {PUBLIC}.", 1)
        elif isinstance(node, ast.Import) and any(one.name.partition(".")[0] in NESTED for one in node.names):
            raise ValueError(f"{label}, line {node.lineno}: write this as `from ... import ...`, which can be nested")
    return "\n".join(lines)


class Nesting(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.staging = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        root, package = Path(self.root), Path(self.staging.name)
        for folder in (PUBLIC, *NESTED):
            for path in (root / folder).rglob("*"):
                if path.is_file() and "__pycache__" not in path.parts:
                    content = path.read_bytes()
                    if path.suffix == ".py":
                        content = nest_imports(content.decode(), str(path)).encode()
                    copy = package / path.relative_to(root / PUBLIC if folder == PUBLIC else root)
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    copy.write_bytes(content)
        build_data["force_include"][str(package)] = PUBLIC

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.staging.cleanup()
