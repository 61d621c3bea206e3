"""Telling Jupyter which notebooks' outputs were made on this machine, so that it runs their scripts.

That is Jupyter's own rule for trust. Outputs that came with a clone, a patch or a colleague's file may hold any
script, so they stay untrusted whatever the notebook is called.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

from qcigv_lib.chain.startup import skip_unused_grammar
from qcigv_lib.notebook import make
from qcigv_lib.notebook.topics import chain_in
from qcigv_lib.support.digest import digest
from qcigv_lib.support.disk import read_bytes
from qcigv_lib.support.errors import InputError


def trust_executed() -> None:
    """Sign each of the chain's notebooks that is still, to the byte, what make wrote after running it."""
    skip_unused_grammar()
    import nbformat
    from nbformat.sign import NotebookNotary

    listings = Path("build/stamps").glob("*/*/*.listing")
    executed = {fingerprint for listing in listings for fingerprint in make.told(listing, "executed")}
    contents = [read_bytes(path) for path in chain_in(Path("notebooks"))]
    try:
        notary = NotebookNotary()
        with closing(notary.store):
            for content in contents:
                if digest(content) in executed:
                    notary.sign(nbformat.reads(content.decode(), as_version=4))
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"Jupyter's signatures cannot be written ({error}); run a cell to play its animation"
        ) from None
