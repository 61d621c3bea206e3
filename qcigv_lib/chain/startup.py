"""Two savings for processes that live for seconds, as make's steps, their kernels and the tests do."""

import atexit
import gc
import sys


def collect_less_garbage() -> None:
    """A fifth of such a process would go on looking for garbage among the libraries that it imports."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def skip_unused_grammar() -> None:
    """jsonschema would spend over a second building this optional grammar, which notebooks do not use."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
