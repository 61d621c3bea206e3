"""Two ways to shorten the start of short-lived processes, such as make's steps, their kernels and the tests.

`python -m qcigv_lib.chain.startup papermill ...` is `python -m papermill ...` with both of them.
"""

import atexit
import gc
import runpy
import sys


def collect_less_garbage() -> None:
    """Garbage collection among the imported libraries would otherwise take a fifth of such a process's time."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def skip_unused_grammar() -> None:
    """jsonschema would spend over a second building this optional grammar, which notebooks do not use."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


if __name__ == "__main__":
    collect_less_garbage()
    skip_unused_grammar()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
