"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property

from qcigv_lib.paper.algorithms.search import Step
from qcigv_lib.paper.model.energy import Account
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.solving.answer import TimedStep

# Rounded times and the solver's tolerance can put a bound this far above the account of an optimal plan.
BOUND_HAIR_KWH = 1e-5
BOUND_HAIR_SHARE = 1e-6


@dataclass(frozen=True)
class Result:
    """What `solve` returns: a feasible schedule, its energy, and a record of the search.

    `instance`, `algorithm` and `seed` say what was solved and how. Any times of your own stay as they were then.
    `schedule` has a `Task` for each container, and `account` is what `energy` gives for it. `status` is `optimal`
    when that is proved, and otherwise `feasible`. `max_makespan_s` is the makespan limit that applied, or None.

    `history` lists the iteration, the evaluations and the best value as the search went on, and under a time limit
    also the seconds. A run that reports no evaluations has only its end there. `evaluations` is their final count,
    and `search_s` the seconds taken, without compile time. If you gave an objective, `objective_value`
    is its value for this schedule, and `history` holds its values in place of energies.
    """

    instance: Instance
    algorithm: str
    seed: int
    schedule: Schedule = field(repr=False)
    account: Account = field(repr=False)
    history: tuple[Step | TimedStep, ...] = field(repr=False)
    evaluations: int
    search_s: float = field(repr=False, compare=False)
    status: str
    max_makespan_s: float | None
    _proved_kwh: float = field(repr=False)
    objective_value: float | None = None
    _is_decoded: bool = field(default=False, repr=False, compare=False)
    _chose_limit: bool = field(default=False, repr=False, compare=False)

    @property
    def energy_kwh(self) -> float:
        """The schedule's total energy."""
        return self.account.total_kwh

    @property
    def makespan_s(self) -> float:
        """The time at which the last container is stowed."""
        return self.account.makespan_s

    @cached_property
    def lower_bound_kwh(self) -> float:
        """No schedule within `max_makespan_s` takes less energy than this. It is computed on first use."""
        # Imported here, so that a run of the paper's algorithms loads nothing from beyond/.
        from qcigv_lib.beyond.exact.bound import lower_bound

        limit = self.max_makespan_s
        if limit is not None:
            # The checker's slack may let the plan end just after its limit.
            limit = max(limit, self.makespan_s)
        bound = lower_bound(self.instance, limit)
        bound = max(bound, self._proved_kwh)

        highest_credible = self.energy_kwh * (1 + BOUND_HAIR_SHARE) + BOUND_HAIR_KWH
        if bound > highest_credible:
            raise RuntimeError(
                f"a fault in qcigv: its lower bound lies above a checked plan of {self.energy_kwh:.6f} kWh. "
                "The plan and its energy are still valid"
            )
        return min(bound, self.energy_kwh)

    def __str__(self) -> str:
        lines = [str(self.account)]
        if self.objective_value is not None:
            lines.append(f"{'objective':<33}{self.objective_value:>12.6g}")
        lines.append(self._bound_text())
        return "\n".join(lines)

    def _bound_text(self) -> str:
        bound_kwh = self.lower_bound_kwh
        within = ""
        if self.max_makespan_s is not None:
            within = f" within {self.max_makespan_s:g} s"

        if self.status == "optimal":
            verdict = "proved optimal"
        else:
            ratio = self.energy_kwh / bound_kwh if bound_kwh > 0 else 1.0
            gap_percent = 100 * (ratio - 1)
            verdict = f"this plan is {gap_percent:.2f}% above it"
        return f"lower bound{within}: {bound_kwh:.3f} kWh ({verdict})"
