"""The manual: its examples run, and the docstrings explain every parameter."""

import inspect
import re

import matplotlib.pyplot as plt
import yaml
from helpers import ROOT

import qcigv_lib as qc

REFERENCE = (ROOT / "docs/reference.md").read_text("utf-8")


def test_the_examples_of_extending_run_one_after_another(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text("utf-8"), re.DOTALL))
    # Smaller budgets and no workers, to be quick.
    code = (
        code.replace("20_000", "500")
        .replace("time_limit=0.5", "time_limit=0.02")
        .replace("qc.compare(", "quick_compare(")
        .replace("max_makespan=3000", "evaluations=9")
    )
    names = {"__name__": "__main__"}
    exec(
        "import functools, qcigv_lib\nquick_compare = functools.partial(qcigv_lib.compare, workers=1, iterations=3)",
        names,
    )
    exec(code, names)
    assert names["better"].energy_kwh <= names["first"].energy_kwh and names["front"].shape[1] == 2
    assert set(names["runs"].status) == {"feasible"} and (tmp_path / "results/report.html").is_file()


def public_definitions():
    for name in qc.__all__:
        value = getattr(qc, name)
        if callable(value):
            yield name, value
        if inspect.isclass(value):
            for member in vars(value):
                if not member.startswith("_") and inspect.isroutine(method := getattr(value, member)):
                    yield f"{name}.{member}", method


def test_every_public_docstring_names_each_parameter():
    unexplained = []
    for name, value in public_definitions():
        text = value.__doc__ or ""
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        # A user never makes a Quay, and a cached property has no parameters.
        if is_error or name == "Quay" or not callable(value) or ":meta private:" in text:
            continue
        quoted = " ".join(re.findall(r"`([^`]+)`", text))
        for parameter in inspect.signature(value).parameters:
            if parameter != "self" and not parameter.startswith("_") and not re.search(rf"\b{parameter}\b", quoted):
                unexplained.append(f"{name}: {parameter}")
    assert unexplained == []


def test_the_readmes_example_prints_what_the_readme_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    readme = (ROOT / "README.md").read_text("utf-8")
    ((code, printed),) = re.findall(r"```python\n(.*?)```.*?```text\n(.*?)```", readme, re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out == printed
    assert (tmp_path / "loading.html").is_file()


def test_the_references_ten_first_names_run_one_after_another(monkeypatch):
    monkeypatch.chdir(ROOT)
    lines = re.findall(r"\| `((?:\w+ = )?qc\..*)` \|", REFERENCE)
    names = {"qc": qc}
    exec("\n".join(lines).replace("runs=3", "runs=3, iterations=3"), names)
    plt.close()
    assert len(lines) == 10
    assert len(names["runs"]) == 6


def test_the_reference_calls_each_parameter_by_its_name():
    calls = re.findall(r"`(\w+)\(([^`]*)\)`", REFERENCE)
    calls = [(name, arguments) for name, arguments in calls if name in qc.__all__]
    misnamed = []
    for name, arguments in calls:
        parameters = inspect.signature(getattr(qc, name)).parameters
        given = [argument.partition("=")[0] for argument in arguments.split(", ")]
        misnamed += [f"{name}: {each}" for each in given if each not in (*parameters, "...")]
    assert len(calls) > 30
    assert misnamed == []


def test_the_citation_and_the_table_of_versions_have_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == qc.__version__
    assert f"| {qc.__version__} | the present one |" in (ROOT / "docs/installing.md").read_text("utf-8")


def test_pre_commit_has_the_locked_ruff():
    (locked,) = re.findall(r"^ruff==\S+", (ROOT / "requirements.lock").read_text("utf-8"), re.MULTILINE)
    (repository,) = yaml.safe_load((ROOT / ".pre-commit-config.yaml").read_text("utf-8"))["repos"]
    assert [hook["additional_dependencies"] for hook in repository["hooks"]] == [[locked], [locked]]
