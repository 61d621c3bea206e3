"""What the library raises, or warns of, when the cause lies in its input."""


class InputError(ValueError):
    """An input is wrong or ambiguous. The message names the place and the cause."""


class NoPlanError(InputError):
    """No plan was found that balances the ship, or that ends within the makespan limit."""


class StalledError(InputError):
    """A simulated loading cannot finish. The message says what each machine is waiting for."""


class InputWarning(UserWarning):
    """An input was read under an assumption that its owner should know of."""
