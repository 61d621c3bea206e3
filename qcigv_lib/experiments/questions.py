"""The audit's second part: questions that the paper does not ask, answered yes or no."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from qcigv_lib.experiments.claims import Claim, Finding

PAIRED = "the twelve instances"


def answer(yes: bool) -> str:
    return "yes" if yes else "no"


def pull_to_zero(table: pd.DataFrame) -> Finding:
    sphere = table[table.function == "sphere"].set_index("algorithm")
    leaning = sphere.index[sphere.shifted > 100 * sphere.unshifted]
    return f"it shows in {', '.join(leaning.str.upper()) or 'none'}", answer("dmssa" in leaning)


def missing_link(table: pd.DataFrame) -> Finding:
    row = table.iloc[0]
    text = f"{row.optimum_kwh:.2f} kWh with it; {row.unlinked_kwh:.2f} kWh and {row.violations:.0f} faults without"
    return text, answer(row.violations > 0 and row.unlinked_kwh < row.optimum_kwh - 1e-4)


def decoder_loss(table: pd.DataFrame) -> Finding:
    loss = table.decoder_loss_percent.clip(lower=0)
    return f"{loss.min():.1f}–{loss.max():.1f}% on {len(loss)} small cases", answer(loss.max() > 0.01)


def dmssa_gap(table: pd.DataFrame) -> Finding:
    return f"{table.gap_percent.mean():.1f}% above the bound", answer(table.gap_percent.mean() <= 3)


def anneal_saving(experiment: str, table: pd.DataFrame) -> Finding:
    row = table.set_index("experiment").loc[experiment]
    text = (
        f"{row.saving_percent:.1f}% less, which is {row.saving_of_excess_percent:.0f}% of DMSSA's excess over the bound"
    )
    lacking = f"; no plan in {row.runs_without_plan:.0f} of {row.runs:.0f} runs" if row.runs_without_plan else ""
    return text + lacking, answer(row.saving_percent >= 3 and not row.runs_without_plan)


def anneal_below_best(table: pd.DataFrame) -> Finding:
    below = table.worst_anneal_kwh < table.best_dmssa_kwh
    return f"on {below.sum()} of {len(below)} instances", answer(below.all())


def anneal_gap(most: float, table: pd.DataFrame) -> Finding:
    gap = table.set_index("experiment").gap_percent[PAIRED]
    return f"{gap:.2f}% above it", answer(gap <= most)


def free_idling(table: pd.DataFrame) -> Finding:
    total = table.sum()
    text = (
        f"{total.saving_kwh:.1f} kWh over all instances ({total.saving_kwh / total.energy_kwh:.1%}) for "
        f"{total.free_makespan_s / total.makespan_s:.1f} times the makespan; "
        f"{total.saving_if_charged_kwh:.1f} kWh of it remain if idling is charged"
    )
    return text, answer(total.saving_if_charged_kwh > total.saving_kwh / 2)


def under_noise(table: pd.DataFrame) -> Finding:
    saving = table.set_index("noise").saving_percent
    text = f"{saving[0]:.1f}% less energy as planned, {saving[0.1]:.1f}% at 10% noise and {saving[0.3]:.1f}% at 30%"
    return text, answer(saving[0.1] >= 0.9 * saving[0])


def questions() -> Iterator[Claim]:
    def ask(question: str, rule: str, evidence: str, judge: Callable[[pd.DataFrame], Finding]) -> Claim:
        return Claim(question, "our question", "not studied", f"Yes if {rule}.", evidence, judge)

    yield ask(
        "Does DMSSA lean on a pull toward zero?",
        "shifting the sphere's optimum makes its median result 100 times worse",
        "common/zero_bias",
        pull_to_zero,
    )
    yield ask(
        "Does the model need the link N = R + O?",
        "without it the optimum is lower and breaks the rules",
        "common/missing_link",
        missing_link,
    )
    yield ask(
        "Does the paper's decoder give energy away?",
        "its best plan is above the optimum at the same makespan",
        "common/milp",
        decoder_loss,
    )
    yield ask(
        "Is DMSSA within 3% of the lower bound?", "its mean gap at its own makespan is at most 3%", "bounds", dmssa_gap
    )
    saves = "every run finds a plan within DMSSA's makespan, and the mean saving is at least 3%"
    for experiment, case in (
        (PAIRED, ""),
        ("at DMSSA's evaluations", " at DMSSA's evaluation count"),
        ("fresh load lists", " on fresh load lists"),
    ):
        yield ask(f"Is anneal 3% below DMSSA{case}?", saves, "anneal_summary", partial(anneal_saving, experiment))
    yield ask(
        "Is anneal below DMSSA's best run?", "even its worst run is, on every instance", "anneal", anneal_below_best
    )
    for most in (3, 1):
        yield ask(
            f"Is anneal within {most}% of the lower bound?",
            "its mean gap is at most that",
            "anneal_summary",
            partial(anneal_gap, most),
        )
    yield ask(
        "Is the further saving without a makespan limit real?",
        "more than half of it remains when idle machines are charged",
        "without_limit",
        free_idling,
    )
    yield ask(
        "Is anneal's advantage undiminished under noise?",
        "nine tenths of it remain at 10% noise",
        "replay",
        under_noise,
    )
