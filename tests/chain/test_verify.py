"""What `make verify` must notice, and what it must put down to rounding."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest

from qcigv_lib.chain.verify import compare_folders, verify
from qcigv_lib.display.plots.style import figure_bytes


def test_a_table_that_is_no_longer_saved_fails_the_whole_verification(tmp_path, monkeypatch, capsys):
    table = "data/results/calibrated/figure10.csv"
    (tmp_path / table).parent.mkdir(parents=True)
    (tmp_path / table).write_text("kwh\n")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Makefile").write_text(f"all:\n\t@mkdir -p data/results/calibrated && echo kwh > {table}\n")
    assert verify([]) == 0
    (tmp_path / "Makefile").write_text("all:\n\t@true\n")
    assert verify([]) == 1
    assert f"{table}: is here, but make does not write it" in capsys.readouterr().out


def pdf(factor=1.0, compression=6, **look):
    figure = plt.figure()
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
    ax.scatter(*factor * np.random.default_rng(1).random((2, 500)), **{"alpha": 0.5, **look})
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(mpl.rcParamsDefault, "pdf.compression", compression)
        content = figure_bytes(figure, "pdf")
    plt.close(figure)
    return content


@pytest.mark.parametrize(
    ("change", "is_rounding"),
    [
        ({"factor": 1 + 1e-14}, True),
        ({"compression": 1}, True),
        ({"factor": 1.001}, False),
        ({"color": "red"}, False),
        ({"alpha": 0.6}, False),
        (None, False),
    ],
)
def test_a_pdf_may_differ_in_its_last_digits_and_its_packing(tmp_path, change, is_rounding):
    damaged = pdf().replace(b"stream\nx", b"stream\ny")
    for side, content in (("here", pdf()), ("fresh", pdf(**change) if change else damaged)):
        (tmp_path / side / "figures").mkdir(parents=True)
        (tmp_path / side / "figures/a.pdf").write_bytes(content)
    found = compare_folders(tmp_path / "here", tmp_path / "fresh", whole=True)
    assert (len(found.rounded), len(found.differences)) == ((1, 0) if is_rounding else (0, 1))
