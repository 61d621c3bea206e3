"""Each plot draws the right data under the right key, and a user's text stays text in every plot and table."""

import dataclasses
import math
from collections import defaultdict

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.text import Text

import qcigv_lib as qc
from qcigv_lib.display.plots import style
from qcigv_lib.display.tables.typeset import to_latex, to_markdown

# Broken mathematics, sound mathematics, a backslash before a dollar, and a label that a legend may hide.
TEXTS = ["$5_$6", "$x^2$", r"a\$b", "_mine"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def key_of(legend):
    """What each colour of a legend stands for. No two entries may share one."""
    colours = [each.get_color() if isinstance(each, Line2D) else each.get_facecolor() for each in legend.legend_handles]
    key = {to_hex(colour): text.get_text() for colour, text in zip(colours, legend.get_texts(), strict=True)}
    assert len(key) == len(colours)
    return key


def lines_of(ax, key):
    """Each line as {x: y}, under the name that the key gives its colour. A gap in it is left out."""
    lines = {}
    for line in ax.lines:
        lines[key[to_hex(line.get_color())]] = {x: round(y, 6) for x, y in line.get_xydata() if not math.isnan(y)}
    assert len(lines) == len(ax.lines)
    return lines


def bands_of(ax, key):
    """Each band as {x: (lower, upper)}, under the name that the key gives its colour."""
    bands = {}
    for band in ax.collections:
        heights = defaultdict(list)
        for path in band.get_paths():
            for x, y in path.vertices:
                heights[x].append(round(y, 6))
        bands[key[to_hex(band.get_facecolor()[0])]] = {x: (min(each), max(each)) for x, each in heights.items()}
    return bands


def rectangles_of(ax, key):
    """The extent of each rectangle, with the name that the key gives its colour."""
    for collection in ax.collections:
        colours = collection.get_facecolor()
        for number, path in enumerate(collection.get_paths()):
            yield path.get_extents(), key[to_hex(colours[number % len(colours)])]


def labels_of(ax):
    return ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()


def runs_of(histories, **labels):
    return pd.DataFrame({"history": histories, "evaluations": 40, "job": None, **labels})


# Each step is (iteration, evaluations, best value). At first the mean is 50, and the median only 30.
FIVE_HISTORIES = [
    [(0, 10, 10.0)],
    [(0, 10, 20.0), (3, 40, 5.0)],
    [(0, 10, 30.0), (1, 20, 15.0)],
    [(0, 10, 60.0), (1, 20, 50.0), (3, 40, 20.0)],
    [(0, 10, 130.0), (1, 20, 105.0)],
]


@pytest.mark.parametrize(
    ("along", "stages"),
    [("iteration", [[0], [1, 2], [3]]), ("evaluations", [range(10, 20), range(20, 40), [40]])],
)
def test_convergence_draws_the_mean_and_the_middle_half_of_the_runs_with_a_plan(along, stages):
    def stepped(*values):
        return {x: value for stage, value in zip(stages, values, strict=True) for x in stage}

    mine = runs_of([*FIVE_HISTORIES, None], algorithm="mine", instance=1)
    pso = runs_of([[(0, 10, 9.0), (1, 20, 7.0)]], algorithm="pso", instance=1)
    figure = qc.plot_convergence(pd.concat([mine, pso]), along)
    (ax,) = figure.axes
    key = key_of(*figure.legends)
    assert lines_of(ax, key) == {"mine": stepped(50, 40, 31), "PSO": stepped(9, 7, 7)}
    assert bands_of(ax, key) == {"mine": stepped((20, 60), (15, 50), (10, 20)), "PSO": stepped((9, 9), (7, 7), (7, 7))}
    assert labels_of(ax) == ("Instance 1", along, "energy (kWh)")


@pytest.mark.parametrize("highlight", [None, "yours"])
def test_convergence_keeps_each_instance_in_its_panel_and_each_algorithm_in_its_colour(highlight):
    # The second instance has the algorithms in another order, and lacks one.
    first = runs_of([[(0, 1, kwh)] for kwh in (1.0, 2.0, 3.0)], algorithm=["mine", "yours", "mssa"], instance=7)
    second = runs_of([[(0, 1, kwh)] for kwh in (4.0, 5.0)], algorithm=["mssa", "yours"], instance=2)
    runs = pd.concat([first.assign(containers=100, vehicles=6), second.assign(containers=30, vehicles=5)])
    figure = qc.plot_convergence(runs.assign(cranes=4), highlight=highlight)
    key = key_of(*figure.legends)
    ends = {ax.get_title("left"): {name: line[40] for name, line in lines_of(ax, key).items()} for ax in figure.axes}
    assert ends == {
        "(a) Instance 7: 100/4/6": {"mine": 1, "yours": 2, "MSSA†": 3},
        "(b) Instance 2: 30/4/5": {"MSSA†": 4, "yours": 5},
    }
    assert list(bands_of(figure.axes[0], key)) == ([highlight] if highlight else ["mine", "yours", "MSSA†"])
    assert figure.legends[0].get_title().get_text() == "† a reconstruction"


def test_a_curve_of_an_objective_begins_once_every_run_has_a_plan():
    runs = runs_of([[(0, 10, 8.0)], [(2, 39, 2.0)]], objective_value=[8.0, 2.0], energy_kwh=100.0)
    figure = qc.plot_convergence(runs)
    assert lines_of(figure.axes[0], key_of(*figure.legends)) == {"all": {39: 5, 40: 5}}
    assert figure.axes[0].get_ylabel() == "objective"


@pytest.mark.parametrize("has_objective", [False, True])
def test_a_sweep_draws_the_mean_and_the_middle_90_per_cent_of_each_measure(has_objective):
    # These 21 values have a mean of 20 and a median of 10. Without the outer one at each end, they run from 1 to 19.
    spread = [*range(20), 230]
    levels = {("mine", 2): 100, ("mine", 5): 300, ("PSO", 2): 400, ("PSO", 5): 200}
    rows = [(name.lower(), cranes, level + each) for (name, cranes), level in levels.items() for each in spread]
    table = pd.DataFrame(rows, columns=["algorithm", "cranes", "energy_kwh"])
    table["makespan_s"] = 10 * table.energy_kwh
    panels = [("Energy", "energy (kWh)", 1), ("Makespan", "makespan (s)", 10)]
    if has_objective:
        table["objective_value"] = 3 * table.energy_kwh
        panels.insert(0, ("Objective", "objective", 3))

    figure = qc.plot_sweep(table, "cranes", "quay cranes")
    key = key_of(*figure.legends)
    for ax, letter, (title, unit, factor) in zip(figure.axes, "abc"[: len(panels)], panels, strict=True):
        means = defaultdict(dict)
        ranges = defaultdict(dict)
        for (name, cranes), level in levels.items():
            means[name][cranes] = factor * (level + 20)
            ranges[name][cranes] = (factor * (level + 1), factor * (level + 19))
        assert lines_of(ax, key) == means
        assert bands_of(ax, key) == ranges
        assert labels_of(ax) == (f"({letter}) {title}", "quay cranes", unit)


# The example's schedule, worked out from its distances and speeds: each machine's states, from and to a second.
TIMELINE = {
    ("crane 1", "crane loading"): [(40, 132), (132, 224), (363, 474)],
    ("crane 1", "crane moving"): [(224, 254)],
    ("crane 1", "crane waiting"): [(254, 363)],
    ("crane 2", "crane loading"): [(60, 152), (156, 248), (252, 363)],
    ("crane 2", "crane waiting"): [(152, 156), (248, 252)],
    ("vehicle 1", "vehicle loaded"): [(0, 40), (58, 88), (192, 252)],
    ("vehicle 1", "vehicle empty"): [(40, 58), (132, 192)],
    ("vehicle 1", "vehicle waiting"): [(88, 132)],
    ("vehicle 2", "vehicle loaded"): [(0, 60), (96, 156), (186, 216)],
    ("vehicle 2", "vehicle empty"): [(60, 96), (156, 186)],
    ("vehicle 2", "vehicle waiting"): [(216, 363)],
}
ON_STANDBY = {
    ("crane 1", "crane waiting"): [(0, 40), (254, 363)],
    ("crane 2", "crane waiting"): [(0, 60), (152, 156), (248, 252), (363, 474)],
    ("vehicle 1", "vehicle waiting"): [(88, 132), (252, 474)],
    ("vehicle 2", "vehicle waiting"): [(216, 363), (363, 474)],
}


def machines_of(ax):
    return {row: label.get_text() for row, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True)}


def bars_of(ax, key):
    bars = defaultdict(list)
    for extent, state in rectangles_of(ax, key):
        machine = machines_of(ax)[round(extent.intervaly.mean(), 6)]
        bars[machine, state].append((round(extent.x0, 6), round(extent.x1, 6)))
    return {name: sorted(spans) for name, spans in bars.items()}


@pytest.mark.parametrize(("standby", "expected"), [(False, TIMELINE), (True, TIMELINE | ON_STANDBY)])
def test_the_timeline_draws_each_state_of_each_machine(example, schedule, standby, expected):
    instance = dataclasses.replace(example, scenario=example.scenario.changed({"accounting.standby": standby}))
    ax = qc.plot_timeline(instance, schedule)
    assert bars_of(ax, key_of(ax.get_legend())) == expected
    bays = {text.get_text(): (machines_of(ax)[text.get_position()[1]], text.get_position()[0]) for text in ax.texts}
    assert bays == {"bay 1": ("crane 1", 132), "bay 2": ("crane 1", 418.5), "bay 3": ("crane 2", 211.5)}
    assert (ax.get_xlim(), ax.get_xlabel()) == ((0, 474), "time (s)")
    assert max(ax.get_ylim()) > 3.4 and min(ax.get_ylim()) < -0.4


def test_a_timeline_on_a_notebooks_axes_matches_the_notebooks_legend(example, schedule):
    with style.styled():  # A Display sets the style for good.
        show = qc.Display(qc.Study())
        figure, (ax, other) = show.panels(["one", "other"])
        assert qc.plot_timeline(example, schedule, ax) is ax
        show.legend(figure, qc.energy(example, schedule).kwh)
    assert bars_of(ax, key_of(*figure.legends)) == TIMELINE
    assert not other.collections


@pytest.mark.parametrize("is_c2_light", [False, True])
def test_the_stowage_draws_each_container_in_its_slot_and_class(example, schedule, is_c2_light):
    # A class in the load list wins over the weight.
    boxes = [dataclasses.replace(box, heavy=not is_c2_light) if box.id == "C2" else box for box in example.containers]
    figure = qc.plot_stowage(dataclasses.replace(example, containers=boxes), schedule)
    key = key_of(*figure.legends)
    drawn = {}
    for ax in figure.axes:
        texts = {text.get_position(): text.get_text().split() for text in ax.texts}
        cells = drawn[ax.get_title("left")] = {}
        for extent, name in rectangles_of(ax, key):
            slot = (extent.intervalx.mean(), extent.intervaly.mean())
            cells[slot] = " ".join([*texts[slot], name.removesuffix(" (weights in t)")])
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("stack", "tier")
        assert ax.get_xlim() == ax.get_ylim() == (0.5, 2.5)
    c2 = "C2 18.0 light" if is_c2_light else "C2 18.0 heavy"
    assert drawn == {
        "bay 1: 2 boxes, 40 t, crane 1": {(1, 1): "C1 22.0 heavy", (2, 1): c2},
        "bay 2: 1 box, 8 t, crane 1": {(1, 1): "C3 8.0 light"},
        "bay 3: 3 boxes, 42 t, crane 2": {(1, 1): "C4 20.0 heavy", (2, 1): "C5 16.0 heavy", (2, 2): "C6 6.0 light"},
    }


def test_the_stowage_of_a_wide_ship_shows_the_weights_alone(example, schedule):
    wide = dataclasses.replace(example, scenario=example.scenario.changed({"vessel.stacks": 9}))
    ax = qc.plot_stowage(wide, schedule).axes[-1]
    assert {text.get_position(): text.get_text() for text in ax.texts} == {(1, 1): "20", (2, 1): "16", (2, 2): "6"}
    assert ax.get_xlim() == (0.5, 9.5)


def printed_texts(figure):
    """What is drawn as ordinary text, as a reader sees it."""
    style.figure_bytes(figure, "png", dpi=30)
    drawn = (text._preprocess_math(text.get_text()) for text in figure.findobj(Text) if text.get_visible())
    return [words for words, is_math in drawn if not is_math]


def sweep(values, algorithms=("ssa",)):
    rows = [(value, name, 10.0 + k, 100.0) for k, value in enumerate(values) for name in algorithms]
    return pd.DataFrame(rows, columns=["value", "algorithm", "energy_kwh", "makespan_s"])


@pytest.mark.parametrize("kind", [object, str, "category"])
def test_a_sweep_prints_its_values_as_they_are(kind):
    figure = qc.plot_sweep(sweep(TEXTS).astype({"value": kind}), "value", "tariff")
    printed = printed_texts(figure)
    assert [printed.count(text) for text in TEXTS] == [2] * len(TEXTS)
    ax = figure.axes[0]
    energies = {tick.get_text(): kwh for tick, kwh in zip(ax.get_xticklabels(), ax.lines[0].get_ydata(), strict=True)}
    assert energies == {style.plain(text): 10.0 + k for k, text in enumerate(TEXTS)}


def test_a_sweep_prints_its_label_and_algorithms_as_they_are_and_keeps_numbers_to_scale():
    figure = qc.plot_sweep(sweep([1, 2, 10], TEXTS), "value", "from $1_ to $2")
    assert {*TEXTS, "from $1_ to $2"} <= set(printed_texts(figure))
    assert list(figure.axes[0].lines[0].get_xdata()) == [1, 2, 10]


def test_convergence_prints_instances_and_algorithms_as_they_are():
    runs = pd.DataFrame({"instance": TEXTS, "algorithm": TEXTS, "evaluations": 2, "history": [[(0, 1, 5.0)]] * 4})
    titles = {f"({letter}) Instance {text}" for letter, text in zip("abcd", TEXTS, strict=True)}
    assert {*TEXTS, *titles} <= set(printed_texts(qc.plot_convergence(runs)))


def test_stowage_prints_ids_as_they_are_and_the_end_of_a_long_one(example, schedule):
    names = dict(zip(example.by_id, [*TEXTS, "eleven_long", "twelve_$long"], strict=True))
    boxes = tuple(dataclasses.replace(box, id=names[box.id]) for box in example.containers)
    tasks = tuple(dataclasses.replace(task, container=names[task.container]) for task in schedule)
    figure = qc.plot_stowage(dataclasses.replace(example, containers=boxes), tasks)
    assert {*TEXTS, "eleven_long", "…elve_$long"} <= {text.split("\n")[0] for text in printed_texts(figure)}


def test_a_panels_own_title_may_be_mathematics():
    figure, axes = style.panels([r"$\alpha$"], 1, 1.0)
    assert axes[0].get_title("left") == r"$\alpha$" and r"$\alpha$" not in printed_texts(figure)


@pytest.mark.parametrize("line_break", ["\n", "\r", "\r\n", "\v", "\f", "\x85", "\u2028"])
@pytest.mark.parametrize("write", [to_markdown, to_latex])
def test_a_line_break_in_a_table_becomes_a_space(write, line_break):
    def table(text):
        return pd.DataFrame({text: [text]}, pd.Index([text], name=f"{text}!"))

    assert write(table(f"a{line_break}b"), {}, "g") == write(table("a b"), {}, "g")


def test_a_latex_row_does_not_start_with_an_option_of_the_line_break():
    rows = to_latex(pd.DataFrame({"id": ["a", "[b]", "*c"]}), {}, "g").splitlines()[4:7]
    assert [row.split()[0] for row in rows] == ["a", "{}[b]", "{}*c"]


def test_a_sweep_takes_tuples_as_values_and_as_algorithms():
    figure = qc.plot_sweep(sweep([(4, 6), (3, "$5")], [(0.6, 0.7), "pso"]), "value", "fleet")
    assert {"(4, 6)", "(3, $5)", "(0.6, 0.7)", "PSO"} <= set(printed_texts(figure))
    ax = figure.axes[0]
    assert ax.get_xticklabels()[0].get_text() == "(4, 6)"
    assert [list(line.get_ydata()) for line in ax.lines] == [[10, 11], [10, 11]]


def test_a_sweep_over_an_unknown_column_is_refused():
    with pytest.raises(qc.InputError, match="did you mean 'value'"):
        qc.plot_sweep(sweep([1, 2]), "valeu", "fleet")


def test_convergence_picks_out_one_algorithm_and_needs_no_colour():
    names = [*qc.ALGORITHMS, ("mine", 2), "other"]
    histories = [[(0, 1, 20.0), (1, 2, float(place))] for place in range(len(names))]
    runs = pd.DataFrame({"instance": 1, "algorithm": names, "evaluations": 2, "history": histories})
    figure = qc.plot_convergence(runs, highlight=("mine", 2))
    *rivals, thickest = sorted(figure.axes[0].lines, key=lambda line: line.get_linewidth())
    assert thickest.get_ydata()[-1] == names.index(("mine", 2))
    assert thickest.get_linewidth() > 2 * rivals[-1].get_linewidth() and len(figure.axes[0].collections) == 1
    assert len({line.get_marker() for line in rivals}) == len(names) - 1
    (legend,) = figure.legends
    assert legend.get_texts()[0].get_text() == "(mine, 2)"
    assert [handle.get_marker() for handle in legend.legend_handles[1:]] == [line.get_marker() for line in rivals]
    with pytest.raises(qc.InputError, match="did you mean 'other'"):
        qc.plot_convergence(runs, highlight="otter")
