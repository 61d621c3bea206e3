"""Whatever a release made public keeps working. tests/helpers/interface.py wrote each release's file of names."""

import json
from contextlib import chdir

import pytest
from helpers import ROOT
from helpers.interface import interface, parameters

RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(ROOT.glob("tests/released/names/*"))}
# Defaults that were changed on purpose, by the last release that had the old one. Later releases pin the new one.
CHANGED_DEFAULTS = {
    "1.0": {"algorithm dmssa": ["mutation"]},
    "1.2": {
        "qc.summarise": ["value"],
        "qc.write_report": ["title"],
        "notebook readings": ["rival_instances"],
        "notebook optimisers": ["instance_numbers"],
    },
    "1.3": {
        "notebook your_experiment": ["rivals", "runs", "evaluations"],
        "notebook your_objective": ["runs", "trials"],
    },
    "1.4": {"notebook your_experiment": ["rivals"], "notebook your_objective": ["runs"]},
}


def by_position(parts):
    """The names of the parameters that a caller may give by position."""
    names = [part.partition("=")[0] for part in parts]
    end = next((place for place, name in enumerate(names) if name.startswith("*")), len(names))
    return names[:end]


def defaults(parts):
    """Each named parameter's default, which is "" if it is required."""
    pairs = (part.partition("=") for part in parts if not part.startswith("*"))
    return {name: default for name, _, default in pairs}


def stars(parts):
    return {part.count("*") for part in parts if part.startswith("*") and part != "*"}


def broken_calls(released, today):
    """Why a call that suited the released parameters would now fail, or mean something else."""
    if by_position(today)[: len(by_position(released))] != by_position(released):
        yield f"took {by_position(released)} by position, and now takes {by_position(today)}"
    if stars(released) - stars(today):
        yield "no longer takes any number of arguments"
    before = defaults(released)
    now = defaults(today)
    for name, default in before.items():
        if name not in now:
            yield f"has lost {name}"
        elif default and now[name] != default:
            yield f"has another default for {name}"
    for name, default in now.items():
        if name not in before and not default:
            yield f"now requires {name}"


def broken_promises(released, today):
    for key, value in released.items():
        if key not in today:
            yield f"{key} is gone"
        elif isinstance(value, list) and isinstance(today[key], list):
            yield from (f"{key} {reason}" for reason in broken_calls(value, today[key]))
        elif today[key] != value:
            yield f"{key} was {value}, and is now {today[key]}"


@pytest.fixture(scope="module")
def today():
    with chdir(ROOT):
        return interface()


@pytest.mark.parametrize("release", RELEASES)
def test_a_releases_names_and_parameters_are_kept(release, today):
    intended = set()
    for last_release, changes in CHANGED_DEFAULTS.items():
        if release <= last_release:
            intended |= {f"{key} has another default for {name}" for key in changes for name in changes[key]}
    assert [change for change in broken_promises(RELEASES[release], today) if change not in intended] == []


@pytest.mark.parametrize(
    ("changed", "is_kept"),
    [
        (lambda ship, plan, seed=1, *, runs=2, **options: None, True),
        (lambda ship, plan, seed=1, new=0, *, other=0, runs=2, **options: None, True),
        (lambda ship, plan=None, seed=1, runs=2, **settings: None, True),
        (lambda plan, ship, seed=1, *, runs=2, **options: None, False),
        (lambda vessel, plan, seed=1, *, runs=2, **options: None, False),
        (lambda ship, plan, new=0, seed=1, *, runs=2, **options: None, False),
        (lambda ship, plan, *, seed=1, runs=2, **options: None, False),
        (lambda ship, /, plan, seed=1, *, runs=2, **options: None, False),
        (lambda ship, plan, seed=2, *, runs=2, **options: None, False),
        (lambda ship, plan, seed, *, runs=2, **options: None, False),
        (lambda ship, plan, seed=1, *, runs=2, new, **options: None, False),
        (lambda ship, plan, seed=1, **options: None, False),
        (lambda ship, plan, seed=1, *, runs=2: None, False),
    ],
)
def test_only_a_change_that_suits_every_old_call_passes(changed, is_kept):
    released = parameters(lambda ship, plan, seed=1, *, runs=2, **options: None)
    assert (not list(broken_promises({"solve": released}, {"solve": parameters(changed)}))) == is_kept


def test_a_new_name_passes_and_a_lost_or_changed_one_does_not():
    released = {"kept": None, "lost": None, "constant": "1", "method": []}
    today = {"kept": None, "new": None, "constant": "2", "method": None}
    assert [change.split()[0] for change in broken_promises(released, today)] == ["lost", "constant", "method"]
