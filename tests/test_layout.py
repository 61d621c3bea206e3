import re
import tomllib

from helpers import ROOT

import qcigv_lib as qc
from qcigv_lib.project import SOURCES

# A module may import only from its own part and those before it.
ORDER = "version errors digest validate progress jit model files algorithms decoder exact anneal solver"
ORDER += " experiments plots report notebook project cli chain"


def test_imports_run_one_way():
    place = {name: number for number, name in enumerate(ORDER.split())}
    for path in ROOT.glob("qcigv_lib/**/[!_]*.py"):
        own = path.relative_to(ROOT / "qcigv_lib").parts[0].removesuffix(".py")
        imported = re.findall(r"from qcigv_lib\.(\w+)", path.read_text("utf-8"))
        assert [name for name in imported if place[name] > place[own]] == [], path


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/extending.md").read_text("utf-8")
    assert [name for name in qc.__all__ if not (hasattr(qc, name) and f"`{name}" in manual)] == []


def test_the_wheel_holds_what_init_lays_out():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert set(wheel["force-include"]) == {pattern.split("/*")[0] for pattern in SOURCES}
