"""What every solver is given, and the check of its options."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task
from qcigv_lib.solving.scoring import UsersObjective
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.jit import Stopwatch
from qcigv_lib.support.validate import require_known, require_limit

Algorithm = str | Callable[..., object]

WRAPPERS = (
    "An algorithm is a function of a Search. Wrap a function of (instance, seed, max_makespan) with own_solver, "
    "and one of (problem, seed) with own_loop"
)


class Request(NamedTuple):
    """The arguments of `solve`. A solver calls `show_progress` with the share of its work that is done."""

    instance: Instance
    algorithm: Algorithm
    seed: int
    population: int
    iterations: int
    evaluations: int | None
    max_makespan: float | None
    objective: UsersObjective | None
    start: Schedule | None
    options: dict[str, Any]
    show_progress: Callable[[float], None]
    stopwatch: Stopwatch

    @property
    def name(self) -> str:
        return name_of(self.algorithm)

    @property
    def limit(self) -> float:
        """`max_makespan`, with infinity for None."""
        return require_limit("max_makespan", self.max_makespan)

    @property
    def time_limit(self) -> float:
        """The seconds that the search may take, or infinity."""
        return require_limit("time_limit", self.options.get("time_limit"))

    def refuse_start(self) -> None:
        if self.start is not None:
            raise InputError(f"{self.name} cannot begin from a start; anneal and the population searches can")


def name_of(algorithm: Algorithm) -> str:
    if isinstance(algorithm, str):
        return algorithm
    # A partial has no name of its own.
    function = getattr(algorithm, "func", algorithm)
    return getattr(function, "__name__", type(algorithm).__name__)


def takes(function: Callable[..., Any], option: str, by_name: bool = False) -> bool:
    """Whether the function accepts this option. With `by_name`, `**options` does not count."""
    parameters = inspect.signature(function).parameters
    takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    return option in parameters or (takes_any and not by_name)


def with_options(
    function: Callable[..., Any],
    options: dict[str, Any],
    name: str,
    arguments: tuple[str, ...],
) -> Callable[..., Any]:
    """Bind the options to the function, once it is clear that it can then be called with these `arguments`."""
    parameters = inspect.signature(function).parameters
    kinds = {parameter.kind for parameter in parameters.values()}
    takes_any_option = inspect.Parameter.VAR_KEYWORD in kinds
    if not takes_any_option:
        known_options = list(parameters)[len(arguments) :]
        for option in options:
            require_known(f"option of {name}", option, known_options)

    # A decorator may supply arguments, so this asks the outermost function.
    signature = inspect.signature(function, follow_wrapped=False)
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        call = f"{name}({', '.join(arguments)})"
        raise InputError(f"{name} cannot be called as {call}: {error}. {WRAPPERS}") from None
    return partial(function, **options)


def is_schedule(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(task, Task) for task in value)
