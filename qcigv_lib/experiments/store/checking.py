"""Computing stored runs again, and saying which of them differ. policy.py decides what follows from that."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from qcigv_lib.experiments.running.job import OBJECTIVE, Record
from qcigv_lib.experiments.store.searches import Searches
from qcigv_lib.experiments.store.simulations import Simulations
from qcigv_lib.support.digest import digest

Experiment = Searches | Simulations
# Computes the runs at some places of the experiment.
Compute = Callable[[Sequence[int]], dict[int, Record]]
# One run in so many is recomputed. An algorithm whose runs take less than SLOW_S gets a few more.
SAMPLE_EVERY = 250
QUICK_SAMPLE = 5
SLOW_S = 1.0


class Check:
    """Compares the `stored` runs of an experiment with `fresh` ones. Both go by their place in the experiment.

    `groups` has the places of each algorithm's runs. `timed_out` has those that the clock stopped, which cannot repeat.
    """

    def __init__(self, experiment: Experiment, stored: dict[int, Record], compute: Compute) -> None:
        self.experiment = experiment
        self.stored = stored
        self.fresh: dict[int, Record] = {}
        self.timed_out = [place for place in stored if experiment.ran_out_of_time(place, stored[place])]
        self.groups = self._shuffled_groups()
        self._compute = compute

    def recompute(self, places: Iterable[int]) -> None:
        self.fresh |= self._compute(sorted(set(places) - set(self.fresh)))

    def recompute_sample(self) -> None:
        self.recompute(place for group in self.groups for place in self._sample(group))

    def recompute_all(self) -> None:
        self.recompute(place for group in self.groups for place in group)

    def covers(self, places: Iterable[int]) -> bool:
        """Whether each of these runs has been recomputed, unless it cannot repeat."""
        return set(places) <= {*self.fresh, *self.timed_out}

    def is_same(self, place: int) -> bool:
        fresh = self.fresh[place]
        stored = self.stored[place]
        return all(fresh.get(field) == stored.get(field) for field in self.experiment.fields)

    def compared(self, group: list[int]) -> list[int]:
        """On a slower machine, a MILP may be stopped before it proves what it proved then. That run is left out."""
        recomputed = [place for place in group if place in self.fresh]
        return [place for place in recomputed if not self.experiment.ran_out_of_time(place, self.fresh[place])]

    def differing(self, group: list[int]) -> list[int]:
        return [place for place in self.compared(group) if not self.is_same(place)]

    def with_other_results(self, group: list[int]) -> list[int]:
        """Those of the differing runs that would also change a table."""
        return [place for place in self.differing(group) if _results(self.fresh[place]) != _results(self.stored[place])]

    def _shuffled_groups(self) -> list[list[int]]:
        """The places of each algorithm's stored runs, shuffled with a seed taken from the file's results.

        The same file therefore always gets the same sample, and any change to its results draws a new one.
        """
        salt = digest(repr([record.get("energy_kwh") for record in self.stored.values()]))
        places = set(self.stored) - set(self.timed_out)
        groups = defaultdict(list)
        for place in sorted(places, key=lambda place: digest(f"{salt} {place}")):
            groups[self.experiment.solvers[place], self.experiment.labels[place]].append(place)
        return list(groups.values())

    def _sample(self, group: list[int]) -> list[int]:
        is_slow = sum(self.experiment.seconds[place] for place in group) > SLOW_S * len(group)
        least = 1 if is_slow else min(QUICK_SAMPLE, 1 + len(group) // 25)
        return group[: max(least, len(group) // SAMPLE_EVERY)]


def _results(record: Record) -> list[float | None]:
    # Another version of HiGHS may choose other times of the same energy, and take other steps to find them.
    is_timed_by_highs = "handover_s" in record.get("plan", ())
    names = ["energy_kwh", OBJECTIVE]
    if not is_timed_by_highs:
        names += ["standby_kwh", "makespan_s", "evaluations", "history"]
    return [record.get(name) for name in names]
