"""The animation: the movements that Python lays out, and the page in a real browser."""

import base64
import json
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pytest
from helpers import CHARGES, EXAMPLE, SIX, generated, instances
from hypothesis import assume, given, settings

import qcigv_lib as qc
from qcigv_lib.display.plots.animation import CHARGER_PLACES, COLOURS
from qcigv_lib.display.plots.style import STATE_COLOURS
from qcigv_lib.paper.model.energy import intervals

PLAN = qc.read_schedule(EXAMPLE / "schedule.csv", SIX)


def any_plan(instance):
    return qc.solve(instance, "random", population=4, iterations=1).schedule


def plan_in(animation):
    return json.loads(re.search(r'<script type="application/json">(.*?)</script>', animation.html)[1])


def assert_shows(animation, timeline):
    """Each state is drawn for as long as it lasts, and each container rides on a vehicle that is drawn as loaded."""
    plan, drawn, expected = plan_in(animation), Counter(), Counter()
    for steps in plan["machines"]:
        assert steps[0][0] == 0
        for (start, _, _, state), (end, *_) in pairwise(steps):
            assert end >= start
            drawn[list(COLOURS)[state]] += end - start
    for interval in timeline:
        expected[interval.state] += interval.duration_s
    for state in set(COLOURS) - {"idle"}:
        assert drawn[state] == pytest.approx(expected[state], abs=0.1 * len(plan["boxes"]) + 0.5)
    for _, carrier, fetched, handover, _, yard, _ in plan["boxes"]:
        if fetched < handover:
            assert [fetched, *yard, list(COLOURS).index("vehicle_loaded")] in plan["machines"][carrier]


@settings(max_examples=40)
@given(instances(containers=10, charges=CHARGES))
def test_it_draws_the_intervals_of_the_account_and_of_a_simulation(instance):
    try:
        schedule = any_plan(instance)
    except qc.NoPlanError:
        assume(False)
    assert_shows(qc.animate(instance, schedule), intervals(instance, schedule))
    outcome = qc.simulate(instance, schedule, "live", noise=0.3, headway_s=20)
    assert_shows(qc.animate(instance, outcome), outcome.intervals)


def test_a_simulation_shows_outages_and_visits_to_a_charger():
    outcome = qc.simulate(SIX, PLAN, outages=[qc.Outage("crane", 1, 100, 400)], batteries=qc.Batteries(0.05, 1))
    animation = qc.animate(SIX, outcome)
    assert_shows(animation, outcome.intervals)
    steps = [step for machine in plan_in(animation)["machines"] for step in machine]
    places = {(x, y) for _, x, y, state in steps if list(COLOURS)[state] == "vehicle_charging"}
    assert places and places <= set(CHARGER_PLACES)
    assert "out of service" in animation.html and "out of service" not in qc.animate(SIX, PLAN).html


def test_a_crane_stands_over_the_bay_that_it_loads():
    animation = qc.animate(SIX, PLAN)
    for task in PLAN:
        (x, _), colour = animation._machines[task.crane - 1].at((task.handover_s + task.loaded_s) / 2)
        assert colour == STATE_COLOURS["crane_loading"]
        assert x == pytest.approx(animation._ground.bay_x(task.bay), abs=0.5)


def test_250_containers_take_under_100_kb_and_repeat_to_the_byte():
    instance = generated(250, 5, 7, "calibrated")
    boxes = [replace(box, id=f"MSKU{number:07}") for number, box in enumerate(instance.containers)]
    instance = replace(instance, containers=boxes)
    schedule = any_plan(instance)
    html = qc.animate(instance, schedule).html
    assert len(html.encode()) < 100_000
    assert html == qc.animate(instance, schedule).html


def test_a_page_without_scripts_keeps_a_picture_and_a_note():
    html = re.sub(r"<script.*?</script>", "", qc.animate(SIX, PLAN).html, flags=re.DOTALL)
    picture = ElementTree.fromstring(base64.b64decode(re.search(r'base64,(.*?)"', html)[1]))
    assert len(picture.find("*[@class='boxes']")) == 6
    assert "6 containers in 474 s, for 19.657 kWh" in html and "press Trust HTML" in html


def test_the_still_figure_names_the_machines_and_the_colours():
    figure = qc.animate(SIX, PLAN).still(200)
    assert {"yard", "ship", "crane 2"} <= {text.get_text() for text in figure.axes[0].texts}
    assert "vehicle waiting" in {text.get_text() for text in figure.legends[0].texts}
    plt.close(figure)


@pytest.mark.parametrize(
    ("instance", "schedule", "message"),
    [
        (SIX, None, "takes an Instance"),
        (SIX, [], "needs a feasible schedule"),
        (SIX, "schedule.csv", "takes an Instance"),
        (PLAN, SIX, "takes an Instance"),
        (SIX, PLAN[1:], "needs a feasible schedule.*scheduled 0 times"),
        (replace(SIX, cranes=1), qc.simulate(SIX, PLAN), "another instance.*crane 2"),
    ],
)
def test_bad_input_is_refused(instance, schedule, message):
    with pytest.raises(qc.InputError, match=message):
        qc.animate(instance, schedule)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens the file that a function writes. The page may neither fail nor ask for anything from the network."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))

    def open_page(write):
        write(tmp_path / "page.html")
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


def status(part):
    return part.locator(".status > *").all_inner_texts()


def test_it_plays_by_keyboard_and_not_by_itself(visit):
    page = visit(qc.animate(SIX, PLAN).save)
    page.wait_for_timeout(100)
    assert status(page) == ["0 of 474 s", "0 of 6 aboard", "0.000 kWh so far"]
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    page.wait_for_function("document.querySelector('input').value > 0")
    page.keyboard.press("Space")
    paused = status(page)
    page.wait_for_timeout(100)
    assert status(page) == paused
    # From the button to the speed, up to the fastest, and back to the button.
    for key in ("Tab", "Tab", "End", "Shift+Tab", "Shift+Tab", "Enter"):
        page.keyboard.press(key)
    page.get_by_role("button", name="Play").wait_for(timeout=10_000)
    assert status(page) == ["474 of 474 s", "6 of 6 aboard", "19.657 kWh so far"]


def test_the_meter_and_the_picture_follow_the_slider(visit):
    animation, time_s = qc.animate(SIX, PLAN), 200
    page = visit(animation.save)
    page.get_by_label("Time", exact=True).fill(str(time_s))
    kwh = 0
    for state, _, start_s, duration_s in intervals(SIX, PLAN):
        kw = SIX.scenario.values()[state.replace("_", ".") + "_kw"]
        kwh += kw * min(max(time_s - start_s, 0), duration_s) / 3600
    assert float(status(page)[2].split()[0]) == pytest.approx(kwh, abs=0.002)
    fills = page.locator(".machines > g").evaluate_all("all => all.map(each => each.getAttribute('fill'))")
    assert fills == [machine.at(time_s)[1] for machine in animation._machines]
    corners = page.locator(".boxes > rect").evaluate_all(
        "all => all.flatMap(b => [b.x, b.y]).map(v => v.baseVal.value)"
    )
    expected = [(box.x - box.width / 2, box.y - box.height / 2) for box in animation._box_shapes(time_s)]
    assert corners == pytest.approx([value for corner in expected for value in corner], abs=0.01)


def test_several_on_a_page_end_on_their_own_energy_and_keep_ids_as_text(visit):
    names = ["</script><b>", "<!--<script>", '"&amp;', "$x$", "箱\u2028", "007"]
    renamed = dict(zip(SIX.by_id, names, strict=True))
    wide = SIX.scenario.changed({"accounting.whole_zone": True, "vessel.bays": 6})
    wide = wide.changed({"vessel.max_fore_aft_difference_t": 500})
    odd = qc.Instance(wide, [replace(box, id=renamed[box.id]) for box in SIX.containers], 2, 2)
    odd_plan = [replace(task, container=renamed[task.container]) for task in PLAN]
    outcome = qc.simulate(SIX, PLAN, noise=0.3, batteries=qc.Batteries(0.05, 1))
    html = qc.animate(odd, odd_plan).html + qc.animate(SIX, outcome).html
    page = visit(lambda path: path.write_text(html, "ascii"))
    first, second = page.locator(".qcigv-animation").all()
    assert sorted(first.locator(".boxes title").all_text_contents()) == sorted(names)
    first.get_by_role("slider").press("End")
    zone_kwh = qc.energy(odd, odd_plan).total_kwh
    assert zone_kwh > qc.energy(SIX, PLAN).total_kwh
    assert (status(first)[2], status(second)[2]) == (f"{zone_kwh:.3f} kWh so far", "0.000 kWh so far")
    second.get_by_role("slider").press("End")
    assert status(second)[1:] == ["6 of 6 aboard", f"{outcome.energy_kwh:.3f} kWh so far"]


def test_the_key_has_a_light_background_on_a_dark_page(visit):
    dark = '<body style="background: black; color: white">'
    page = visit(lambda path: path.write_text(dark + qc.animate(SIX, PLAN).html))
    background = page.locator(".qcigv-animation").evaluate("part => getComputedStyle(part).backgroundColor")
    text = page.locator(".key").evaluate("key => getComputedStyle(key).color")
    assert background == "rgb(255, 255, 255)"
    assert max(map(int, re.findall(r"\d+", text))) < 64


def test_the_report_plays_its_plan(visit):
    result = qc.solve(SIX, "random", population=4, iterations=1)
    page = visit(lambda path: qc.write_report(path, result))
    page.get_by_role("slider").press("End")
    assert status(page)[1:] == ["6 of 6 aboard", f"{result.energy_kwh:.3f} kWh so far"]


def test_the_containers_of_a_block_stand_apart(printed):
    ship = qc.Instance(printed, qc.read_loadlist(EXAMPLE / "terminal_export.csv", printed), 3, 6)
    assert len({(box.x_m, box.y_m) for box in ship.containers}) == 8
    assert len({box.yard for box in qc.animate(ship, qc.solve(ship, "greedy").schedule)._boxes}) == 60
