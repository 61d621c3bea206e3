"""The executed notebooks, the manual and a reference as one static site, which needs no network."""

import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

import qcigv_lib
from qcigv_lib.support.errors import InputError

SITE = Path("build/site")
FIRST_PAGE = (Path("data/results/common/reproduction.md"), Path("data/results/common/summary.md"))
CONTENTS = ("docs/*.md", "docs/*.pdf", "notebooks/[0-9][0-9]_*.ipynb", "figures/common/*")


def build_site() -> None:
    """Into `build/site/`, which is replaced only by a build without a single warning."""
    if not all(map(find_spec, ("myst_nb", "sphinx_book_theme", "sphinx-mathjax-offline"))):
        raise InputError("make site needs the site extra: pip install 'path/to/qcigv[site]'")
    # A folder of release 1.4 or earlier neither makes nor shows the first of these.
    first_page = Path("docs/site/index.md").read_text("utf-8")
    shown = [path for path in FIRST_PAGE if f"{path.stem}.txt" in first_page]
    if missing := [path for path in shown if not path.is_file()]:
        raise InputError(f"{missing[0]}: the site's first page shows this; run make first")
    from sphinx.cmd.build import build_main

    SITE.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SITE.parent) as folder:
        source = Path(folder, "source")
        built = Path(folder, "html")
        shutil.copytree("docs/site", source)
        for path in shown:
            shutil.copy(path, source / f"{path.stem}.txt")
        for path in (path for pattern in CONTENTS for path in Path().glob(pattern)):
            (source / path.parent).mkdir(parents=True, exist_ok=True)
            shutil.copy(path, source / path)
        (source / "signatures.rst").write_text(_signatures(), "utf-8")
        if build_main(["--quiet", "--fail-on-warning", "--doctree-dir", f"{folder}/trees", str(source), str(built)]):
            raise InputError("the site was not built, because of the messages above")
        shutil.rmtree(SITE, ignore_errors=True)
        built.rename(SITE)
    print(f"open {SITE}/index.html")


def _signatures() -> str:
    lines = ["Signatures", "==========", "", ".. currentmodule:: qcigv_lib", ""]
    for name in sorted(dir(qcigv_lib), key=str.casefold):
        value = getattr(qcigv_lib, name)
        if isinstance(value, type):
            lines += [f".. autoclass:: {name}", "   :members:", ""]
        elif callable(value):
            lines += [f".. autofunction:: {name}", ""]
    return "\n".join(lines)
