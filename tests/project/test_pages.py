"""The site and the HTML report, as a reader meets them in a browser."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, generated

import qcigv_lib as qc

PHONE = {"width": 390, "height": 800}
# The text of each element that reaches past an edge which no scrolling gets round.
LOST_CONTENT = """() => {
  const lost = [];
  for (const element of document.querySelector("article, body:not(:has(article))").querySelectorAll("*")) {
    const box = element.getBoundingClientRect();
    if (!box.width || element.closest("svg, mjx-assistive-mml, .headerlink") || !element.checkVisibility()) continue;
    let frame = element.parentElement;
    while (frame !== document.body && getComputedStyle(frame).overflowX === "visible") frame = frame.parentElement;
    const edges = frame === document.body ? { left: 0, right: innerWidth } : frame.getBoundingClientRect();
    const scrolls = frame !== document.body && ["auto", "scroll"].includes(getComputedStyle(frame).overflowX);
    const isLost = box.left < edges.left - 2 || (box.right > edges.right + 2 && !scrolls);
    if (isLost) lost.push(element.outerHTML.slice(0, 80));
  }
  return lost.slice(0, 3);
}"""


@pytest.fixture
def phone(browser):
    page = browser.new_page(viewport=PHONE, offline=True)
    yield page
    page.close()


def test_the_site_loses_nothing_on_a_phone_and_its_search_shows_no_menu(phone, tmp_path):
    for folder in ("docs", "notebooks", "figures/common"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copytree(ROOT / "data/results/common", tmp_path / "data/results/common", ignore=lambda *_: ["runs"])
    # Not in this process, since Sphinx rewrites the signatures of the functions that it documents.
    subprocess.run([sys.executable, "-m", "qcigv_lib.chain", "site"], cwd=tmp_path, check=True)
    site = tmp_path / "build/site"
    pages = [site / "index.html", site / "signatures.html", *site.glob("docs/*.html"), *site.glob("notebooks/*.html")]
    lost = {}
    for path in pages:
        phone.goto(path.as_uri())
        phone.evaluate("window.MathJax?.startup?.promise")
        lost[path.name] = phone.evaluate(LOST_CONTENT)
    assert len(lost) > 40 and {name: parts for name, parts in lost.items() if parts} == {}

    phone.goto((site / "search.html").as_uri())
    text = phone.evaluate("html => Search.htmlToText(html)", (site / "docs/glossary.html").read_text("utf-8"))
    assert text.split()[0] == "Glossary"


def test_the_report_opens_with_its_result_and_fits_a_phone(phone, tmp_path):
    result = qc.solve(generated(30, 3, 5), evaluations=500)
    qc.write_report(tmp_path / "report.html", result)
    phone.goto((tmp_path / "report.html").as_uri())
    assert phone.evaluate(LOST_CONTENT) == []
    energy, makespan, bound, _ = phone.locator("h1 + ul li").all_inner_texts()
    assert f"{result.energy_kwh:.3f} kWh" in energy and "can take less" in bound
    assert "until the last container is stowed" in makespan and "anneal chose one itself" in makespan
    assert phone.locator("h1 + ul + p + .qcigv-animation").count() == 1


def test_the_check_notices_an_equation_that_is_cut_off_on_its_left(phone):
    wide = '<p style="flex: none; width: 900px">x</p>'
    phone.set_content(f'<div style="display: flex; flex-direction: row-reverse; overflow: hidden">{wide}</div>')
    assert len(phone.evaluate(LOST_CONTENT)) == 1
