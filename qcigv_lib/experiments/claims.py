"""The audit. Each claim has a stated rule, and a function that applies it to the tables of earlier notebooks."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from qcigv_lib.experiments.calibration import HELD_OUT
from qcigv_lib.experiments.paper import MEDIUM_AND_LARGE, SIZE, best_fleets
from qcigv_lib.experiments.statistics import ALPHA
from qcigv_lib.experiments.study import Study

HOLDS, PARTLY, FAILS = "holds", "partly", "not reproduced"
SMALL = [1, 2, 3, 4]
# What we find, and the verdict on it.
Finding = tuple[str, str]


class Claim(NamedTuple):
    """`judge` gets the table named by `evidence`: the scenario's own, or one in `common/` or `paper/`."""

    claim: str
    where: str
    paper: str
    rule: str
    evidence: str
    judge: Callable[[pd.DataFrame], Finding]


def graded(fully: bool, partly: bool = False, otherwise: str = FAILS) -> str:
    return HOLDS if fully else PARTLY if partly else otherwise


def levels(table: pd.DataFrame) -> Finding:
    errors = table.set_index("instance").DMSSA[HELD_OUT].abs()
    verdict = graded(errors.mean() <= 1.5 and errors.max() <= 3, errors.mean() <= 3)
    return f"off by {errors.mean():.1f}% on average, {errors.max():.1f}% at worst", verdict


def gain(low: float, high: float, table: pd.DataFrame) -> Finding:
    percent = table.set_index("instance").gain_percent
    inside = percent[SMALL].between(low, high)
    small, every = (f"{each.min():.2f}–{each.max():.2f}%" for each in (percent[SMALL], percent))
    text = f"{small} ({every} on all twelve)"
    return text, graded(inside.all(), inside.any())


def crane_saving(fewer: int, more: int, stated: float, table: pd.DataFrame) -> Finding:
    kwh = table.set_index("instance").DMSSA
    saving = kwh[fewer] - kwh[more]
    text = f"{'saves' if saving >= 0 else 'costs'} {abs(saving):.3f} kWh"
    return text, graded(abs(saving / stated - 1) <= 0.25, saving > 0)


def vehicles_for_five(stated: float, table: pd.DataFrame) -> Finding:
    kwh = table[table.cranes == 5].set_index("vehicles").DMSSA
    above = 100 * (kwh[stated] / kwh.min() - 1)
    text = f"{kwh.idxmin()} vehicles" + (f"; {stated:g} take {above:.2f}% more" if above else "")
    return text, graded(above == 0, above <= 0.25)


def makespan_under(stated: float, table: pd.DataFrame) -> Finding:
    row = table.set_index("instance").loc[12]
    text = f"mean {row.makespan_s:,.0f} s, longest {row.longest_makespan_s:,.0f} s"
    return text, graded(row.longest_makespan_s < stated, row.makespan_s < stated)


def beats_all(table: pd.DataFrame) -> Finding:
    rivals = table[table.rival != "random"]
    better, worse = (rivals.rival[rivals.reference_is == word].str.upper().tolist() for word in ("better", "worse"))
    text = f"better than {len(better)} of {len(rivals)}" + (f", worse than {', '.join(worse)}" if worse else "")
    sizes = f" (A12 {rivals.a12.min():.2f}–{rivals.a12.max():.2f})"
    return text + sizes, graded(len(better) == len(rivals), bool(better) and not worse)


def beats(rival: str, table: pd.DataFrame) -> Finding:
    row = table.set_index("rival").loc[rival]
    text = f"{rival}: {row.rival_above_percent:+.2f}% energy (A12 {row.a12:.2f}, p = {row.p_holm:.2g})"
    return text, graded(row.reference_is == "better")


def fleet_rule(fewest: float, most: float, table: pd.DataFrame, otherwise: str = FAILS) -> Finding:
    extra = best_fleets(table).extra_vehicles
    met = extra.between(fewest, most)
    text = f"in {met.sum()} of {len(met)} cases; the best is {extra.min()} to {extra.max()} more"
    return text, graded(met.mean() >= 0.8, met.mean() >= 0.5, otherwise)


def cat_map_evenness(table: pd.DataFrame) -> Finding:
    row = table.iloc[0]
    text = f"more even for {row.cat_map_wins:.0f} of {row.seeds:.0f} seeds (p = {row.p:.2g})"
    return text, graded(row.p < ALPHA and row.cat_map_wins > row.seeds / 2)


def own_table_winner(table: pd.DataFrame) -> Finding:
    won = table.set_index(SIZE).loc[list(MEDIUM_AND_LARGE)].idxmin(axis=1) == "DMSSA"
    return f"lowest in {won.sum()} of {len(won)} rows", graded(won.all(), won.mean() >= 0.5, "not supported")


def own_table_small(table: pd.DataFrame) -> Finding:
    small = table.set_index("instance").loc[SMALL]
    wins = {name: int((small[name] < small.DMSSA).sum()) for name in ("PSO", "MSSA")}
    ahead = [count > len(SMALL) / 2 for count in wins.values()]
    text = ", ".join(f"{name} is lower in {count} of {len(SMALL)} rows" for name, count in wins.items())
    return text, graded(all(ahead), any(ahead), "not supported")


def paper_claims(stated: pd.Series) -> Iterator[Claim]:
    low, high, seven = stated.least_gain_percent, stated.most_gain_percent, stated.best_vehicles_for_five_cranes
    extra = stated.fewest_extra_vehicles, stated.most_extra_vehicles
    tested = f"a rank test over instances 5–12 with Holm's correction, at {ALPHA:g}"
    best_rule = f"By {tested}: holds if better than all seven, partly if better than some and worse than none."
    fleet = "Over the pairs of load and crane count: holds if the best fleet is such in 80%, partly in 50%."
    yield Claim(
        "Table 8's energy levels",
        "Table 8",
        "DMSSA's column",
        "On instances 1–8, which no fit saw: holds if the mean error is at most 1.5% and none is above 3%, "
        "partly if the mean is at most 3%.",
        "table8_difference",
        levels,
    )
    yield Claim(
        "DMSSA's gain on the small instances",
        "Section 4.2",
        f"{low}–{high}%",
        "From the best of the first population: holds if all of instances 1–4 lie in the range, partly if any does.",
        "gains",
        partial(gain, low, high),
    )
    for name, fewer, more, kwh in (
        ("A third crane saves energy at 30 containers", 2, 3, stated.third_crane_kwh),
        ("A fourth crane saves energy at 100 containers", 6, 7, stated.fourth_crane_kwh),
    ):
        rule = (
            f"Instance {fewer} less instance {more}: holds if within 25% of the paper's saving, partly if any saving."
        )
        yield Claim(name, "Section 4.2", f"{kwh} kWh", rule, "table8", partial(crane_saving, fewer, more, kwh))
    yield Claim(
        "Seven vehicles are best for five cranes",
        "Section 4.2",
        f"{seven:g} vehicles",
        "Among instances 9–12: holds if seven take the least energy, partly if within 0.25% of it.",
        "table8",
        partial(vehicles_for_five, seven),
    )
    yield Claim(
        "Instance 12 ends early",
        "Section 4.2",
        f"under {stated.instance_12_makespan_s:g} s",
        "Holds if every DMSSA run does, partly if their mean does.",
        "gains",
        partial(makespan_under, stated.instance_12_makespan_s),
    )
    for name, where, evidence in (
        ("at equal iterations", "Section 4.2", "iterations"),
        ("at equal evaluations", "our stricter reading", "evaluations"),
    ):
        yield Claim(
            f"DMSSA is best on medium and large instances, {name}",
            where,
            "best of eight",
            best_rule,
            f"tests_equal_{evidence}",
            beats_all,
        )
    better = f"Holds if DMSSA is better by {tested}, with equal evaluations."
    yield Claim(
        "DMSSA beats random search",
        "our control",
        "not tested",
        better,
        "tests_equal_evaluations",
        partial(beats, "random"),
    )
    for part, where in (("cat map", "Section 3.2.1"), ("opposition", "Section 3.2.1"), ("mutation", "Section 3.2.2")):
        yield Claim(f"DMSSA's {part} helps", where, "helps", better, "tests_ablation", partial(beats, f"no {part}"))
    yield Claim(
        "Two or three more vehicles than cranes is best",
        "Sections 4.2 and 5",
        f"{extra[0]:g} or {extra[1]:g} more",
        fleet,
        "fleet",
        partial(fleet_rule, *extra),
    )
    yield Claim(
        "The cat map is more uniform than random numbers",
        "Section 3.2.1",
        "one sample of each",
        f"Holds if its Kolmogorov distance is the smaller for most seeds, by a sign test at {ALPHA:g}.",
        "evenness",
        cat_map_evenness,
    )
    yield Claim(
        "In Table 8 itself, DMSSA is best on medium and large instances",
        "Section 4.2",
        "best of eight",
        "Holds if it is lowest in all of rows 5–12, partly in half.",
        "paper/table8",
        own_table_winner,
    )
    yield Claim(
        "In Table 8 itself, PSO and MSSA lead DMSSA on small instances",
        "Section 4.2",
        "a slight edge",
        "Holds if both are lower in most of rows 1–4, partly if one is.",
        "paper/table8",
        own_table_small,
    )
    yield Claim(
        "In Table 8 itself, two or three more vehicles is best",
        "Section 4.2",
        f"{extra[0]:g} or {extra[1]:g} more",
        fleet,
        "paper/table8",
        lambda table: fleet_rule(*extra, table.assign(energy_kwh=table.DMSSA), "not supported"),
    )


def audit(claims: Sequence[Claim], studies: Sequence[Study], common: Study) -> pd.DataFrame:
    """One row for each claim, with a finding and a verdict under each study's scenario."""
    rows = []
    for claim in claims:
        row = {"claim": claim.claim, "where": claim.where, "paper": claim.paper}
        folder, _, name = claim.evidence.rpartition("/")
        for study in studies:
            read = {"": study.table, "common": common.table, "paper": common.paper}[folder]
            row[f"ours: {study.name}"], row[f"verdict: {study.name}"] = claim.judge(read(name))
        place = "data/paper" if folder == "paper" else f"data/results/{folder or 'SCENARIO'}"
        rows.append(row | {"rule": claim.rule, "evidence": f"{place}/{name}.csv"})
    return pd.DataFrame(rows)


def one_page(table: pd.DataFrame) -> pd.DataFrame:
    """The audit with each verdict and its finding in one cell, and without the rules."""
    names = [column.removeprefix("ours: ") for column in table.columns if column.startswith("ours: ")]
    return table[["claim", "where", "paper"]].assign(
        **{name: table[f"verdict: {name}"].str.upper() + ": " + table[f"ours: {name}"] for name in names}
    )
