"""A notebook's topic, which is also its make target, and which notebook of a folder is the chain's on each topic."""

import re
from pathlib import Path

# A user's copy, such as 60_my_table8, names no part of the chain.
CHAINS_NAME = re.compile(r"00_overview|\d\d_(section\d|audit|beyond|template)_\w+")


def topic_of(name: str) -> str:
    """`43_section4_table8` is on the topic `table8`."""
    return name.split("_", 2)[-1]


def by_topic(folder: Path) -> dict[str, Path]:
    """The folder's numbered notebooks. Of several on one topic, it is the one that the Makefile names."""
    makefile = folder.absolute().with_name("Makefile")
    named = makefile.read_bytes() if makefile.is_file() else b""

    def standing(path: Path) -> tuple[bool, bool, Path]:
        return bytes(Path(path.stem)) in named, bool(CHAINS_NAME.fullmatch(path.stem)), path

    return {topic_of(path.stem): path for path in sorted(folder.glob("[0-9]*.ipynb"), key=standing)}


def chain_in(folder: Path) -> list[Path]:
    """The chain's own notebooks, in the order of their numbers."""
    return sorted(path for path in by_topic(folder).values() if CHAINS_NAME.fullmatch(path.stem))
