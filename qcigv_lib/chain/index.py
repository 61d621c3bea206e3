"""A README for `figures/` and one for `data/results/`, which list the paper's figures and tables before ours."""

import re
from pathlib import Path
from urllib.parse import quote

from qcigv_lib.notebook import make
from qcigv_lib.support.disk import update_file

SIGNATURE = "<!-- make writes this file. -->"
# A row of the overview's table, such as `| Figure 2 | the cat map | [cat_map](...) | `figure02_cat_map` |`.
PAPERS_ITEM = re.compile(r"\| (Figure|Table) (\d+) \| (.+?) \| .+? \| `(\w+)` \|")
SCENARIOS = "`calibrated/` and `printed/` hold the files of those scenarios, and `common/` the others."


def write_indexes(listings: list[Path]) -> None:
    """`listings` are those of every notebook of the chain."""
    written_by = {}
    for listing in listings:
        for name in make.told(listing, "output"):
            written_by[Path(name)] = make.told(listing, "notebook")[0]
    items = PAPERS_ITEM.findall(Path("notebooks/00_overview.ipynb").read_text("utf-8"))
    for folder, kind in ((Path("figures"), "Figure"), (Path("data/results"), "Table")):
        files = {path: notebook for path, notebook in sorted(written_by.items()) if path.is_relative_to(folder)}
        papers = sorted((int(number), shows, stem) for each, number, shows, stem in items if each == kind)
        readme = folder / "README.md"
        if not readme.exists() or SIGNATURE.encode() in readme.read_bytes():
            update_file(readme, _index(folder, kind, papers, files))


def _index(folder: Path, kind: str, papers: list[tuple[int, str, str]], files: dict[Path, str]) -> str:
    lines = [SIGNATURE, f"# {kind}s", SCENARIOS, f"## The paper's {kind.lower()}s, as we reproduce them"]
    others = dict(files)
    for number, shows, stem in papers:
        own = {path: others.pop(path) for path in files if path.stem == stem and "runs" not in path.parts}
        makers = ", ".join(_notebook_link(folder, name) for name in sorted(set(own.values())))
        lines += [f"### {kind} {number}: {shows}", f"From {makers}.", _links(folder, list(own))]
        if kind == "Figure":
            lines.append(f"![{kind} {number} under calibrated](calibrated/{stem}.png)")

    lines.append("## Everything else, by notebook")
    for notebook in sorted(set(others.values())):
        paths = [path for path in others if others[path] == notebook]
        lines += [f"### {_notebook_link(folder, notebook)}", _links(folder, paths)]
    return "\n\n".join(lines) + "\n"


def _notebook_link(folder: Path, name: str) -> str:
    return f"[{name}]({'../' * len(folder.parts)}notebooks/{name}.ipynb)"


def _links(folder: Path, paths: list[Path]) -> str:
    """A line for each of the folders that hold these files."""
    lines = []
    for parent in dict.fromkeys(path.parent for path in paths):
        inside = [path.relative_to(folder) for path in paths if path.parent == parent]
        links = ", ".join(f"[{path.name}]({quote(path.as_posix())})" for path in inside)
        lines.append(f"- `{parent.relative_to(folder).as_posix()}/`: {links}")
    return "\n".join(lines)
