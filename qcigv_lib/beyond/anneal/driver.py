"""The two stages, and how the budget is shared between them.

The constants here and in the stages were chosen by trial on the paper's twelve sizes, with the default load lists.
"""

import math
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from qcigv_lib.beyond.anneal.pool import Draft, Pool, hastened, unit_kwh
from qcigv_lib.beyond.anneal.stacks import choose_stacks
from qcigv_lib.beyond.anneal.timetable import Timetable, from_plan, to_plan
from qcigv_lib.beyond.anneal.timetable_moves import anneal_timetable
from qcigv_lib.beyond.exact.bound import lower_bound
from qcigv_lib.beyond.exact.timing import retime
from qcigv_lib.paper.decoder.arrays import MAX_HORIZON_S, TICKS_PER_S
from qcigv_lib.paper.decoder.dispatch import SOONEST
from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.paper.decoder.plan import Plan, to_schedule
from qcigv_lib.paper.model.checker import SLACK
from qcigv_lib.paper.model.energy import Account
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.support.errors import NoPlanError
from qcigv_lib.support.validate import require_limit, require_whole


class Leg(NamedTuple):
    """One round of stage two's race."""

    most_timetables: int
    # What each timetable needs for a fair ranking.
    trials_per_container: int


class Pass(NamedTuple):
    """One cooling of a timetable. Each pair has the value at its start and at its end."""

    share_of_trials: float
    # The temperature, as a share of `unit_kwh`.
    heat: tuple[float, float]
    # The price of lateness, as a multiple of the highest power.
    late_price: tuple[float, float]


# The default budget grows with the ship, between two limits.
EVALUATIONS_PER_CONTAINER = 64_000
FEWEST_EVALUATIONS = 12_000_000
MOST_EVALUATIONS = 60_000_000
# Stage one's trials, before they are divided by the root of the number of containers: those of any run, and
# those that a default budget adds. Other budgets add in proportion.
BASE_LAYOUT_TRIALS = 300_000
ADDED_LAYOUT_TRIALS = 1_900_000
MOST_LAYOUT_SHARE = 0.5
# Stage two routes vehicles far better than a dispatch does, but is slow to close a crane's gaps. So one pool of
# layouts is scored with the true trip times, and the others with trips that are shorter by these shares.
TRIP_SAVINGS = (0.0, 0.1, 0.2)
# This many of stage one's plans are candidates as they stand, in case stage two finds nothing better.
DRAFTS_OFFERED = 2
# Stage one's score is a poor guide to what stage two makes of a layout, so several timetables are annealed in a race.
LEGS = (
    Leg(most_timetables=21, trials_per_container=2000),
    Leg(most_timetables=5, trials_per_container=5000),
    Leg(most_timetables=2, trials_per_container=20_000),
)
# The first pass explores while lateness is cheap, and the second drives lateness out.
PASSES = (
    Pass(share_of_trials=0.85, heat=(0.015, 0.002), late_price=(0.2, 1.5)),
    Pass(share_of_trials=0.15, heat=(0.004, 0.0003), late_price=(2.0, 100.0)),
)
# The fewest temperatures in a pass.
LEVELS = 40
# The price of ending after the limit when timetables are ranked, as a multiple of the highest power.
OVERRUN_PRICE = 4.0
# Compiled code cannot be interrupted, so no call makes many more trials than this.
LONGEST_CALL = 1_000_000
# A run with a smaller budget offers only two or three plans, so it also takes a look at some along the way.
FEW_EVALUATIONS = 250_000
LEVELS_BETWEEN_LOOKS = 5


class Score(NamedTuple):
    """A plan's energy, with a price added for any time beyond the makespan limit, and whether it is feasible."""

    kwh: float
    feasible: bool


class Moment(NamedTuple):
    """The energy of a feasible plan that a run had after so many evaluations and seconds."""

    evaluations: int
    kwh: float
    seconds: float


def default_limit(decoder: Decoder) -> float:
    """The makespan of the paper's decoder on an evenly spread load, which can always be met."""
    plan = decoder.plan(decoder.even_position())
    stowed_s = plan.handover_s + decoder.times.handling / TICKS_PER_S
    return float(math.ceil(stowed_s.max()))


def default_evaluations(containers: int) -> int:
    """The budget of a run that is given none."""
    wanted = EVALUATIONS_PER_CONTAINER * containers
    return min(max(FEWEST_EVALUATIONS, wanted), MOST_EVALUATIONS)


class Annealer:
    """One run. A trial move of either stage counts as one evaluation."""

    def __init__(self, instance: Instance, seed: int, evaluations: int | None, max_makespan: float | None) -> None:
        self.instance = instance
        self.size = len(instance.containers)
        self.budget = default_evaluations(self.size) if evaluations is None else evaluations
        require_whole("evaluations", self.budget, 1)
        decoder = Decoder(instance)
        self.load = decoder.load
        self.times = decoder.times._replace(rule=SOONEST)
        self.even_plan = decoder.plan(decoder.even_position())
        self.sure_limit = default_limit(decoder)
        self.max_makespan = self.sure_limit if max_makespan is None else require_limit("max_makespan", max_makespan)
        finite_limit_s = min(self.max_makespan, MAX_HORIZON_S)
        self.limit = max(1, round(finite_limit_s * TICKS_PER_S))
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        self.best_kwh = math.inf
        # The best plan so far, and its containers' stacks.
        self.best: tuple[Plan, np.ndarray] | None = None
        self._start: Draft | None = None
        self._moments: list[Moment] = []
        self._looks = self.budget < FEW_EVALUATIONS
        # It is told the share of the budget that has been spent.
        self.on_progress: Callable[[float], None] = lambda share: None

    def start_from(self, plan: Plan, stack: np.ndarray, account: Account) -> None:
        """Enter a feasible plan first in the race, and keep it as it is if it ends in time."""
        self._start = Draft(plan, mixed=True)
        if account.makespan_s <= self.max_makespan + SLACK:
            self.best_kwh = account.total_kwh
            self.best = (plan, stack)
            self._note(self.best_kwh)

    def run(self) -> Schedule:
        """The best schedule found within the makespan limit."""
        is_tight = self.max_makespan < self.sure_limit
        is_impossible = is_tight and lower_bound(self.instance, self.max_makespan) == math.inf
        if not is_impossible:
            self._offer(self.even_plan)
            wanted = self._field_size(LEGS[0], self.budget // len(LEGS))
            tables = []
            if self._start is not None:
                self._offer(self._start.plan)
                tables.append(self._timetable(self._start))
            # A start that ends in time and fills the only place in the race needs no layouts beside it.
            if len(tables) < wanted or self.best is None:
                others = max(1, wanted - len(tables))
                tables += self._entrants(self._search_layouts(others), others)
            self._race(tables)
        if self.best is None:
            cause = "none exists with this fleet" if is_impossible else "though one may exist"
            raise NoPlanError(
                f"no plan found within a makespan of {self.max_makespan:g} s ({cause}); "
                f"{self.sure_limit:g} s can be met"
            )
        plan, stack = self.best
        return to_schedule(self.instance, plan, stack)

    def history(self) -> list[Moment]:
        """The least energy so far at each moment. A plan that was only looked at cannot undercut the result."""
        history = []
        least_kwh = math.inf
        for moment in self._moments:
            least_kwh = max(min(least_kwh, moment.kwh), self.best_kwh)
            history.append(moment._replace(kwh=least_kwh))
        return history

    def _note(self, kwh: float) -> None:
        self._moments.append(Moment(self.evaluations, kwh, self._seconds()))

    def _seconds(self) -> float:
        """Only a run under a time limit reads the clock."""
        return 0.0

    def _look_at(self, plan: Plan) -> None:
        """Note a plan's energy for the history, without any effect on the search."""
        timed = retime(self.times, plan, self.max_makespan)
        if timed is None:
            return
        kwh, plan = timed
        is_news = all(kwh < moment.kwh for moment in self._moments)
        if is_news and choose_stacks(self.load, plan) is not None:
            self._note(kwh)

    def _after_round(self, pool: Pool) -> None:
        for draft in pool.drafts(most=1) if self._looks else ():
            self._look_at(draft.plan)

    def _trials_left(self) -> int:
        return self.budget - self.evaluations

    def _has_time_for_layouts(self) -> bool:
        return True

    def _count(self, trials: int) -> None:
        self.evaluations += trials
        self.on_progress(self.evaluations / self.budget)

    def _field_size(self, leg: Leg, trials: int) -> int:
        """How many timetables can take part in a leg that has this many trials."""
        trials_each = leg.trials_per_container * self.size
        return max(1, min(leg.most_timetables, trials // trials_each))

    def _offer(self, plan: Plan) -> Score:
        """Give the plan its best times, and keep it if it is the best yet."""
        timed = retime(self.times, plan, self.max_makespan)
        if timed is None:
            score = Score(self._kwh_with_overrun(plan), feasible=False)
        else:
            kwh, plan = timed
            score = self._keep_if_best(kwh, plan)
        if self.best:
            self._note(self.best_kwh)
        return score

    def _keep_if_best(self, kwh: float, plan: Plan) -> Score:
        """Stacks are slow to choose, so only a plan that beats the best gets them. It is worthless if it finds none."""
        if kwh < self.best_kwh:
            stack = choose_stacks(self.load, plan)
            if stack is None:
                return Score(math.inf, feasible=False)
            self.best_kwh = kwh
            self.best = (plan, stack)
        return Score(kwh, feasible=True)

    def _kwh_with_overrun(self, plan: Plan) -> float:
        """The energy of a plan that cannot meet the limit, with a price on the time beyond it."""
        timed = retime(self.times, plan)
        if timed is None:
            return math.inf
        kwh, plan = timed
        stowed = plan.handover_s * TICKS_PER_S + self.times.handling
        overrun = max(0, stowed.max() - self.limit)
        return kwh + OVERRUN_PRICE * overrun * self.times.kwh_per_tick.max()

    def _layout_trials(self) -> int:
        """Stage one's part of the budget. Its trial costs a whole dispatch, and one of stage two next to nothing."""
        effort = self.budget / default_evaluations(self.size)
        trials = (ADDED_LAYOUT_TRIALS * effort + BASE_LAYOUT_TRIALS) / math.sqrt(self.size)
        return int(min(MOST_LAYOUT_SHARE * self.budget, trials))

    def _search_layouts(self, wanted: int) -> list[Pool]:
        """Stage one: pools that hold about `wanted` layouts between them. The first has the true trip times."""
        trials = self._layout_trials()
        savings = TRIP_SAVINGS[:wanted]
        trials_each = trials // len(savings)
        wanted_each = math.ceil(wanted / len(savings))
        brisk_limit = min(self.limit, round(self.sure_limit * TICKS_PER_S))
        pools = []
        for saving in savings:
            # Slow layouts have little waiting, so they score well at this stage. To have some fast ones as well,
            # the last pool keeps to the default limit even when the user's is looser.
            limit = brisk_limit if saving == TRIP_SAVINGS[-1] else self.limit
            pool = Pool(
                load=self.load,
                times=hastened(self.times, saving),
                cranes=self.instance.cranes,
                vehicles=self.instance.vehicles,
                limit=limit,
                rng=self.rng,
                count=self._count,
                may_go_on=self._has_time_for_layouts,
            )
            for _ in pool.search(self.even_plan, brisk_limit, trials_each, wanted_each):
                self._after_round(pool)
            pools.append(pool)
        pools[0].rescue(min(trials, self._trials_left()))
        return pools

    def _entrants(self, pools: list[Pool], wanted: int) -> list[Timetable]:
        """The timetables that stage two starts from, taken from each pool in turn, best first."""
        true_drafts = pools[0].drafts()
        for draft in true_drafts[:DRAFTS_OFFERED]:
            self._offer(draft.plan)

        # A bay that mixes the classes may find no stacks. The first pool keeps a layout without such bays,
        # so the other pools can put their mixed layouts first.
        queues = [self._with_smaller_fleets(true_drafts)]
        for pool in pools[1:]:
            mixed_first = sorted(pool.drafts(), key=lambda draft: not draft.mixed)
            queues.append(self._with_smaller_fleets(mixed_first))

        drafts: list[Draft] = []
        for turn in zip_longest(*queues):
            drafts += [draft for draft in turn if draft is not None]
        if not drafts:
            drafts = [Draft(self.even_plan, mixed=False)]
        return list(map(self._timetable, drafts[:wanted]))

    def _timetable(self, draft: Draft) -> Timetable:
        return from_plan(self.load, self.times, draft.plan, self.instance.vehicles, draft.mixed)

    def _with_smaller_fleets(self, drafts: list[Draft]) -> Iterator[Draft]:
        """Under standby, also try each draft with one vehicle fewer. No single move of stage two saves a vehicle."""
        for draft in drafts:
            yield draft
            fewer = len(set(draft.plan.vehicle)) - 1
            if self.times.standby and fewer:
                rank_in_time = draft.plan.handover_s.argsort(kind="stable").argsort()
                in_turn = draft.plan._replace(vehicle=rank_in_time % fewer)
                yield Draft(in_turn, draft.mixed)

    def _race(self, tables: list[Timetable]) -> None:
        """Stage two: anneal the timetables in rounds, dropping the worse ones. The last gets all remaining trials."""
        for legs_done, leg in enumerate(LEGS):
            trials_left = self._trials_left()
            trials = trials_left // (len(LEGS) - legs_done)
            if legs_done:
                tables = tables[: self._field_size(leg, trials)]
            if len(tables) == 1:
                self._anneal(tables[0], trials_left)
                return
            scores = []
            for place, table in enumerate(tables):
                # Adding the place shares out the remainder, so that no trial is lost.
                own_trials = (trials + place) // len(tables)
                scores.append(self._anneal(table, own_trials))
            tables = [tables[place] for place in _ranking(scores)]

    def _anneal(self, table: Timetable, trials: int) -> Score:
        """Take a timetable through every pass, and offer the plan that results."""
        start = self.evaluations
        share_so_far = 0.0
        for each_pass in PASSES:
            share_so_far += each_pass.share_of_trials
            stop = start + round(share_so_far * trials)
            self._cool(table, stop - self.evaluations, each_pass)
        return self._offer(to_plan(table))

    def _cool(self, table: Timetable, trials: int, settings: Pass) -> None:
        """Lower the temperature level by level, while the price of lateness rises."""
        levels = max(LEVELS, trials // LONGEST_CALL)
        for level in range(levels):
            progress = level / (levels - 1)
            trials_before = trials * level // levels
            trials_after = trials * (level + 1) // levels
            self._try_moves(table, trials_after - trials_before, settings, progress)
            if self._looks and (level + 1) % LEVELS_BETWEEN_LOOKS == 0:
                self._look_at(to_plan(table))

    def _try_moves(self, table: Timetable, trials: int, settings: Pass, progress: float) -> None:
        temperature = _part_way(settings.heat, progress) * unit_kwh(self.times)
        late_rate = _part_way(settings.late_price, progress) * self.times.kwh_per_tick.max()
        anneal_timetable(self.load, self.times, table, self.limit, trials, temperature, late_rate, self.rng)
        self._count(trials)


def _ranking(scores: list[Score]) -> list[int]:
    """The places of the scores, best first. The best feasible one leads, so that it is never dropped."""
    ranking = sorted(range(len(scores)), key=lambda place: scores[place])
    feasible = [place for place in ranking if scores[place].feasible]
    if feasible:
        ranking.remove(feasible[0])
        ranking.insert(0, feasible[0])
    return ranking


def _part_way(ends: tuple[float, float], progress: float) -> float:
    """The value that goes geometrically from one end to the other, as `progress` goes from 0 to 1."""
    start, end = ends
    return start * (end / start) ** progress
