"""The replication report, typeset from docs/report.typ, which reads every number from the results."""

from pathlib import Path

from qcigv_lib.support.disk import update_file
from qcigv_lib.support.errors import InputError

SOURCE = Path("docs/report.typ")
REPORT = Path("docs/report.pdf")


def typeset(root: Path) -> bytes:
    """With Typst's own fonts only, so that every machine gives the same bytes."""
    try:
        import typst
    except ImportError:
        raise InputError("make report needs the report extra: pip install 'path/to/qcigv[report]'") from None
    try:
        return typst.compile(str(root / SOURCE), root=str(root), ignore_system_fonts=True)
    except (typst.TypstError, OSError) as error:
        raise InputError(f"{SOURCE}: {error}. The report reads the results, so run make first") from None


def write_report() -> None:
    update_file(REPORT, typeset(Path.cwd()))
    print(f"wrote {REPORT}")
