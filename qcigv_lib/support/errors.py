"""The errors and the warning that the library gives about its input."""

import os
import sys
from collections.abc import Callable


class InputError(ValueError):
    """An input is wrong or ambiguous. The message names the place and the cause."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback through the library, which would only hide them."""
        return [f"{type(self).__name__}: {self}", *getattr(self, "__notes__", ())]


class NoPlanError(InputError):
    """No plan was found that balances the ship, or that ends within the makespan limit."""


class StalledError(InputError):
    """A simulated loading cannot finish. The message says what each machine is waiting for."""


class InputWarning(UserWarning):
    """An input was accepted under an assumption, which the message states so that you can check it."""


def without_traceback(command: Callable[[], int]) -> int:
    """Run a command of the command line, and turn an error of its input into one line and an exit status."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        return command()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 2
    except (InputError, OSError) as error:
        print(f"qcigv: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("qcigv: interrupted", file=sys.stderr)
        return 130
