"""A study's jobs, and what it shows."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from helpers import ROOT

import qcigv_lib as qc
from qcigv_lib.display.plots.style import figure_bytes
from qcigv_lib.display.tables import typeset
from qcigv_lib.notebook import sources
from qcigv_lib.support.disk import write_file
from qcigv_lib.support.frames import to_csv


def test_variants_share_seeds_and_fresh_runs_have_a_list_each():
    study = qc.Study("printed")
    entrants = {"a": "dmssa", "b": ("dmssa", {"cat": False}), "c": "pso"}
    jobs = study.jobs({1: study.fresh_instances()[1]}, entrants)
    a, b, c = ([each for each in jobs if each.tags["algorithm"] == label] for label in "abc")
    assert [each.seed for each in a] == [each.seed for each in b] and len({each.seed for each in a + c}) == 20
    assert len({each.instance for each in jobs}) == 10 and [each.instance for each in a] == [
        each.instance for each in c
    ]


def test_the_top_three_are_marked_and_text_is_escaped():
    table = pd.DataFrame([[3.0, 1.0, 4.0, 2.0]], pd.Index(["=a|<b>_%"], name="id"), list("wxyz"))
    markdown = typeset.to_markdown(table, {"w": "W"}, "g", top_three=True)
    assert r"| =a\|&lt;b>\_% | <ins>3</ins> | **1** | 4 | *2* |" in markdown and markdown.startswith("| id | W | x")
    latex = " ".join(typeset.to_latex(table, {}, "g", top_three=True).split())
    assert r"=a$|$$<$b$>$\_\% & \underline{3} & \textbf{1} & 4 & \textit{2}" in latex
    assert to_csv(-table) == "id,w,x,y,z\n'=a|<b>_%,-3,-1,-4,-2\n"


def test_a_saved_table_comes_back_without_the_marks_for_spreadsheets(ask):
    study = qc.Study("printed")
    table = pd.DataFrame({"0.5": ["4.6%", "-0.2 (-0.4 to 0.1)", "=1+1", "'quoted'", "007"], "runs": range(5)})
    study.save_table("marked", table)
    assert "'4.6%" in (study.root / "data/results/printed/marked.csv").read_text()
    pd.testing.assert_frame_equal(study.table("marked"), table)


def test_labels_are_for_readers():
    with mpl.rc_context():
        labels = map(qc.Display(qc.Study()).label, ["mean_error_percent", "DMSSA", "DMSSA_coordinate", "mssa", "s"])
    assert list(labels) == ["mean error (%)", "DMSSA as written", "DMSSA per coordinate", "MSSA†", "s"]


def test_every_topic_of_source_is_found():
    assert [topic for topic in sources.TOPICS if not all(sources.source_of(topic)[1])] == []


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_a_figure_has_the_same_bytes_whatever_the_users_settings(example, schedule, kind):
    first = figure_bytes(qc.plot_timeline(example, schedule).figure, kind)
    with mpl.rc_context(
        {"savefig.bbox": "tight", "savefig.facecolor": "red", "font.weight": "bold", "axes.ymargin": 1}
    ):
        again = figure_bytes(qc.plot_timeline(example, schedule).figure, kind)
        assert mpl.rcParams["font.weight"] == "bold"
    plt.close("all")
    assert first == again and b"CreationDate" not in first


def test_runs_are_stale_once_an_instance_has_another_size(tmp_path, monkeypatch):
    sizes = tmp_path / "data/paper/table8.csv"
    printed = (ROOT / "data/paper/table8.csv").read_text("utf-8")
    write_file(sizes, printed)
    monkeypatch.chdir(tmp_path)

    def store():
        study = qc.Study("printed", "quick")
        study.run("mine", study.jobs({1: study.instances()[1]}, ["greedy"], 1))

    def stored_size():
        return qc.Study("printed", "quick").runs("mine").containers.item()

    store()
    assert stored_size() == 30
    write_file(sizes, printed.replace("\n1,30,", "\n1,60,"))
    with pytest.raises(qc.InputError, match=r"stale, since .* an instance in data/paper/table8.csv has changed"):
        stored_size()
    store()
    assert stored_size() == 60
    write_file(sizes, printed)
    with pytest.raises(qc.InputError, match="stale"):
        stored_size()
