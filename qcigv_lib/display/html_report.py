"""A result as one HTML page that needs nothing else."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields, replace
from html import escape
from typing import Any

import matplotlib.pyplot as plt

from qcigv_lib.display.plots.animation import animate
from qcigv_lib.display.plots.stowage import plot_stowage
from qcigv_lib.display.plots.style import figure_bytes
from qcigv_lib.display.plots.timeline import plot_timeline
from qcigv_lib.files.draft import made_up_notes
from qcigv_lib.files.table.columns import Read, plural
from qcigv_lib.paper.model.energy import energy
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Task, sequences
from qcigv_lib.paper.model.times import has_own_times, with_checked_times
from qcigv_lib.solving.result import Result
from qcigv_lib.support.disk import PathLike, write_file
from qcigv_lib.support.version import __version__

HOUR_S = 3600
OWN_TIMES = "The lifting and driving times are the instance's own, so the scenario's values alone do not give them."
CSS = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; color: #222 }
body { overflow-wrap: break-word }
table { display: block; overflow-x: auto; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .8em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left; white-space: pre-wrap }
img { width: 100% }
"""


def write_report(path: PathLike, result: Result, title: str = "Energy study", notes: Iterable[str] = ()) -> None:
    """Write `result` to `path` as one HTML file, with the energy and its bound, pictures and the schedule.

    `title` heads the page, and `notes` are listed after the result, with what else the plan rests on.
    """
    write_file(path, report_html(result, title, notes))


def caution(instance: Instance) -> str:
    """What the result is not, and what the list gives that the model has no place for."""
    words = "This is an energy study under the paper's model, and not a stowage that can be sailed."
    if isinstance(instance.containers, Read) and "not used" in instance.containers._account:
        return f"{words} The plan ignores the columns listed as not used, with any sizes, ports or slots in them."
    return words


def report_html(result: Result, title: str, notes: Iterable[str]) -> str:
    instance = result.instance
    schedule = result.schedule
    account = result.account
    timed = with_checked_times(instance)
    used = {kind: len(sequences(schedule, kind)) for kind in ("crane", "vehicle")}
    findings = [
        f"The plan loads {len(schedule):,} containers with {result.energy_kwh:,.3f} kWh, on {used['crane']} of "
        f"{instance.cranes} cranes and {used['vehicle']} of {instance.vehicles} vehicles.",
        f"Its makespan, the time until the last container is stowed, is {result.makespan_s:,.1f} s.{_limit(result)}",
        f"The {result._bound_text()}. No plan {'within the limit ' if result.max_makespan_s else ''}can take less.",
        *_with_standby(result, timed),
    ]
    made_up = made_up_notes(instance)
    cautions = [caution(instance), *(["Some of its geometry is made up, as listed below."] if made_up else [])]
    effort = f"{result.evaluations:,} {plural('evaluation', result.evaluations)}"
    facts = [
        *made_up,
        f"Found by {result.algorithm} with seed {result.seed} in {effort}, under scenario "
        f"{instance.scenario.name}, and checked.",
        *([OWN_TIMES] if has_own_times(instance) else []),
    ]
    read = instance.containers
    reading = [f"qcigv {read._line}.", *read.warnings] if isinstance(read, Read) else []
    facts += dict.fromkeys([*reading, *notes])
    terms = [
        (f"f{number} {state.replace('_', ' ')}", f"{seconds:,.1f}", f"{account.kwh[state]:,.3f}")
        for number, (state, seconds) in enumerate(account.seconds.items(), 1)
    ]
    timeline = plot_timeline(timed, schedule)
    pictures = [_image(timeline.figure, "Each crane and vehicle over time")]
    if result.makespan_s > 3 * HOUR_S:
        timeline.set_xlim(0, HOUR_S)
        pictures += ["<p>The first hour:</p>", _image(timeline.figure, "The first hour of the timeline")]
    rows = ([*astuple(task)[:-2], f"{task.handover_s:.1f}", f"{task.loaded_s:.1f}"] for task in schedule)
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{CSS}</style></head><body><h1>{escape(title)}</h1>",
        _list(findings),
        f"<p><strong>{escape(' '.join(cautions))}</strong></p>",
        animate(timed, schedule).html,
        "<h2>What the plan rests on</h2>",
        _list(facts),
        *_account(instance),
        "<h2>Energy</h2>",
        _table(["term", "seconds", "kWh"], [*terms, ("total", "", f"{result.energy_kwh:,.3f}")]),
        f"<h2>Timeline</h2><p>{_what_is_charged(timed)}</p>",
        *pictures,
        "<h2>Stowage</h2>",
        _image(plot_stowage(instance, schedule), "A cross-section of each bay"),
        "<h2>Schedule</h2>",
        _table([field.name for field in fields(Task)], rows),
        f"<p>qcigv {__version__}, after Luo et al. 2024, doi:10.3390/jmse12030376.</p></body></html>\n",
    ]
    return "\n".join(parts)


def _limit(result: Result) -> str:
    if result.max_makespan_s is None:
        return ""
    if not result._chose_limit:
        return f" The limit that was given is {result.max_makespan_s:,g} s."
    return (
        f" A slower plan can take less energy, and no limit was given, so {result.algorithm} chose one itself: "
        f"{result.max_makespan_s:,g} s, which the paper's decoder needs for an evenly spread load."
    )


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _account(instance: Instance) -> list[str]:
    if not isinstance(instance.containers, Read) or not instance.containers._account:
        return []
    parts = [
        "<h2>What else the list holds</h2>",
        "<p>Each value is followed by the number of containers that have it. If a column or a title marks rows that "
        "are not to be loaded, choose with <code>--keep HEADING=VALUE</code> or <code>--rows</code>.</p>",
    ]
    for label, entries in instance.containers._account.items():
        parts.append(f"<h3>{label.capitalize()}</h3>{_list(entries)}")
    return parts


def _with_standby(result: Result, timed: Instance) -> list[str]:
    """Our solvers gain by leaving machines idle at no cost, so their plans are also priced with that time counted."""
    scenario = result.instance.scenario
    if result.algorithm not in ("anneal", "greedy") or scenario.accounting.standby:
        return []
    charged = replace(timed, scenario=scenario.changed({"accounting.standby": True}))
    return [
        f"With standby counted, the same plan takes {energy(charged, result.schedule).total_kwh:,.3f} kWh: "
        "each machine in use then draws its waiting power whenever it is idle, from time 0 to the makespan."
    ]


def _what_is_charged(instance: Instance) -> str:
    charged = instance.scenario.accounting
    idle = "Time before a machine's first task and after its last is not charged."
    if charged.standby:
        idle = "Time before a machine's first task and after its last is charged as waiting."
    elif charged.first_wait:
        idle = (
            "A crane's time before its first task is charged as waiting. "
            "A vehicle's is not, nor is any machine's time after its last task."
        )
    sentences = [idle]
    if any(map(instance.first_empty_s, instance.containers)):
        sentences.append("A vehicle's first task includes an empty trip from the quay.")
    if charged.whole_zone:
        sentences.append("Crane travel over empty bays is charged too, and is not drawn.")
    return " ".join(sentences)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>\n"

    return f"<table>\n{line('th', headings)}{''.join(line('td', row) for row in rows)}</table>"


def _image(figure: Any, description: str) -> str:
    dpi = 200 if figure.get_size_inches().prod() < 400 else 100
    data = base64.b64encode(figure_bytes(figure, "png", dpi)).decode()
    plt.close(figure)
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'
