"""Tables as terminals keep them: nothing is misread, and no container is lost."""

import csv
import pickle
import random
import re
import shlex
from dataclasses import astuple
from pathlib import Path

import pytest
import xlwt
from helpers import SIX
from helpers.lists import (
    BARE,
    FOUR,
    HEAD,
    KILOS,
    POUNDS,
    ROWS,
    TABLE,
    TEXT,
    A,
    B,
    C,
    D,
    E,
    column,
    formatted,
    hide,
    outcome,
    weighed,
    weights,
)
from helpers.lists import read as read
from helpers.saving import delimited, html, rewritten, xls, xlsx, xml
from stdnum import iso6346

import qcigv_lib as qc
from qcigv_lib import cli
from qcigv_lib.support.disk import write_file

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    "case", list(csv.DictReader((CASES / "expected.csv").read_text().splitlines())), ids=lambda case: case["file"]
)
def test_each_sample_has_its_right_result(case, printed, monkeypatch):
    monkeypatch.chdir(CASES)
    arguments = cli._parser().parse_args(["scenario", "-", "--out", "-", *shlex.split(case["options"])])
    boxes, said = outcome(qc.read_loadlist, case["file"], printed, **cli._loadlist_options(arguments))
    named = re.search(case["mentions"], said.replace(case["file"], ""), re.IGNORECASE) and said
    if case["expect"] == "shown":
        assert re.search(f"not used:.*{case['mentions']}", boxes.summary, re.DOTALL)
    elif boxes is None or case["expect"] in ("refuse", "flag"):
        assert named and case["expect"] in (("refuse", "flag", "either") if boxes is None else ("flag",))
    else:
        right = zip(map(int, case["containers"].split("|")), map(float, case["total_t"].split("|")), strict=True)
        assert (len(boxes), round(sum(box.weight_t for box in boxes), 2)) in right
        assert {"read": not said, "warn": named, "either": True}[case["expect"]]


TARES = column("Tare", *[2200] * 4, table=BARE)
# Each gives the same four containers. A pattern is what the warning must say, and None means that there is none.
SAME_FOUR = {
    "total in an unknown tongue": ([*TABLE, ["Yhteensä", 53100]], r"row 6 \(total\)"),
    "total without a label": ([*TABLE, ["", 53100]], "total"),
    "total under a count": ([*TABLE, [4, 53100]], "total"),
    "total with a count": ([*TABLE, ["4 containers", 53100]], "total"),
    "total on top": ([HEAD, ["All", 53100], *ROWS], r"row 2 \(total\)"),
    "total in tonnes": ([*TABLE, ["Total (t)", 53.1]], "'Total \\(t\\) 53.1'$"),
    "total that is stale": ([*TABLE, ["TOTAL", 61000]], "row 6 is not the sum"),
    "total labelled elsewhere": ([*TABLE, ["", 53100, "Total"]], "total"),
    "total in Chinese": ([*TABLE, ["合计", 53100]], "total"),
    "total as a formula": (xlsx([*TABLE, ["", "=SUM(B2:B5)"]]), "row 6"),
    "total of each column": ([*column("TEU", 1, 2, 1, 2, table=TARES), ["Razem", 53100, 8800, 6]], "total"),
    "total with its unit": ([*column("Unit", *["KG"] * 4, table=BARE), ["Razem", 53100, "KG"]], "total"),
    "subtotals": ([HEAD, *ROWS[:2], ["A", 30700], *ROWS[2:], ["B", 22400], ["A+B", 53100]], r"4, 7, 8 \(total"),
    "subtotals above": ([HEAD, ["Foshan", 30700], *ROWS[:2], ["Wuzhou", 22400], *ROWS[2:]], r"2, 5 \(total"),
    "subtotal of one": ([HEAD, ROWS[0], ["A1 Total", 22500, "A1"], *ROWS[1:]], r"row 3 \(total"),
    "summary block": ([*TABLE, [], ["Total", 53100], ["20ft", 3], ["40HC", 1]], r"rows 8, 9 \(note"),
    "weights by size": ([*BARE, [], ["20GP", 30700], ["40HC", 22400], ["Total", 53100]], r"53100'\n.*rows 7, 8 \(note"),
    "counts by size": ([*BARE, [], ["20GP", 3], ["40HC", 1]], r"rows 7, 8 \(note"),
    "unused lines of a form": (xlsx([*TABLE, ["", 0], ["", 0]]), r"rows 6, 7 \(note"),
    "ids kept as text": (TEXT.replace(A, f'="{A}"'), None),
    "more beside the table": (xlsx([HEAD, [*ROWS[0], "", E, 9000], *ROWS[1:]]), "column 5 holds other containers"),
    "a unit on a third row": (
        [["Container", "", "Weight"], ["No", "Block", "Gross"], ["", "", "lbs"], *weighed("", *POUNDS)[1:]],
        None,
    ),
    "count below": ([*BARE, ["Units", 4]], r"row 6 \(note"),
    "label and number": ([*BARE, ["Voyage:", 1204]], r"row 6 \(note"),
    "signatures": ([*TABLE, [], ["Prepared by", "J. Wu", "Checked by"], ["END"]], r"rows 7, 8 \(note"),
    "note on a container": ([*TABLE, [f"{A} is fragile"]], "note"),
    "footer with commas": (TEXT + "Printed Monday, 5 January, 08:00, by Wu\n", "note"),
    "group titles": ([HEAD, ["Port of discharge: Foshan"], *ROWS[:2], ["Wuzhou"], *ROWS[2:]], r"rows 2, 5 \(note"),
    "ruled lines": ([HEAD, *ROWS, ["==="] * 3], "note"),
    "headings on each page": ([HEAD, *ROWS[:2], [each.upper() for each in HEAD], *ROWS[2:]], None),
    "a title like headings": ([["Container", "all", "Weight", "gross"], [], *TABLE], None),
    "a title that is a heading's word": ([["Yard", "Gross"], *column("Location", *"abcd")], None),
    "a title with figures": ([["Container", 4, "Gross weight", 53100], *TABLE], None),
    "discharge by letter": (column("L/D", *"LLLLD", table=[*TABLE, [A, "", ""]]), r"row 6 \(discharge"),
    "discharge under any heading": (column("Q", *["Load"] * 4, "Disch", table=[*TABLE, [E, 9000, ""]]), "discharge"),
    "discharge in the total": ([*column("Move", *"LLLLD", table=[*TABLE, [E, 9000, ""]]), ["", 62100]], "total"),
    "discharge section": ([*TABLE, ["Discharge list"], HEAD, [E, 9000, "A1"]], r"row 8 \(discharge"),
    "discharge section first": ([["DISCHARGE"], HEAD, [E, 9000, "A1"], ["LOAD"], *TABLE], r"row 3 \(discharge"),
    "cancelled": (column("Status", *["OK"] * 4, "Cancelled", table=[*TABLE, [E, 9000, "A1"]]), "not to be loaded"),
    "all discharge": (column("Move", *["DSCH"] * 4), "every row is marked as discharge"),
    "an import that may go on": (column("Category", "Export", "Import", "Export", "Export"), "'Import' in row 3"),
    "a port of discharge": (column("Discharge", "Foshan", "D", "Wuzhou", "Load"), None),
    "hidden in xls": (xls([*TABLE, [E, 9000, "A1"]], hide(6)), r"row 6 \(hidden"),
    "hidden in XML": (
        xml([*TABLE, [E, 9000, "A1"]]).replace(
            f'<Row><Cell><Data ss:Type="String">{E}', f'<Row ss:Hidden="1"><Cell><Data ss:Type="String">{E}'
        ),
        "hidden",
    ),
    "hidden in HTML": (
        html([*TABLE, [E, 9000, "A1"]]).replace(f"<tr><td>{E}", f"<tr style='display: none'><td>{E}"),
        "hidden",
    ),
    "hidden and not in the total": (xlsx([*TABLE, [E, 9000, "A1"], ["", 53100]], edit=hide(6)), r"row 7 \(total"),
    "a collapsed group": (xlsx(TABLE, edit=hide(2, 3, level=1)), None),
    "formulas in xls": (xls([*TABLE, [xlwt.Formula("A2"), xlwt.Formula("B2")]]), "row 6.*formulas"),
    "a formula elsewhere": (xlsx(column("TEU", *["=1+1"] * 4)), None),
    "a calculated formula": (rewritten(xlsx(TABLE), b"<v>8200", b"<f>8000+200</f><v>8200"), None),
    "cargo lines of one box": (
        xlsx(
            [*column("Cargo", *"abcd"), ["", "", "", "e"]], edit=lambda s: [s.merge_cells(f"{c}5:{c}6") for c in "ABC"]
        ),
        None,
    ),
    "a quote left open": (delimited(column("Remark", "", "@fragile", "", "")).replace("@", '"'), "row 3: a quotation"),
    "a quote before an id": (TEXT.replace(B, f'"{B}'), "row 3: a quotation"),
    "a quote in the title": ('"MV Example\n' + TEXT, "quotation"),
    "dittos": (
        delimited(column("To", "x", "@", "@", "@", table=column("By", "y", "@", "@", "@")), ";").replace("@", '"'),
        "^$|quotation",
    ),
    "inches": (delimited(column("Remark", "20@ pipe", "", "8@ pipe", "")).replace("@", '"'), None),
    "an address over lines": (column("To", "Acme\nMain Street, 12, Town\nCN", "", "a\nb", ""), None),
    "a delimiter in the last remark": (
        delimited(column("Remark", "dry", "cold@ dark", "", "")).replace("@", ","),
        None,
    ),
    "a remark without a heading": (delimited([*TABLE[:2], [*ROWS[1], "fragile"], *ROWS[2:]], ";"), None),
    "a delimiter after each row": ([HEAD, *([*row, ""] for row in ROWS)], None),
    "blank cells left off": ([[*HEAD, "Remark"], [*ROWS[0], "dry"], *ROWS[1:]], None),
    "gross over a bare weight": (column("Weight", 20300, 6000, 16100, 1900), "took 'Gross Weight"),
    "VGM over gross": (
        column("VGM (kg)", *KILOS, table=weighed("Gross Weight", 20300, 6000, 16100, 1900)),
        "took 'VGM",
    ),
    "cargo plus tare": (
        column(
            "All in", *KILOS, table=column("Box", *[2200] * 4, table=weighed("Weight (kg)", 20300, 6000, 16100, 1900))
        ),
        "took 'All in'",
    ),
    "net beside gross": (column("Net Weight (kg)", 20300, 6000, 16100, 1900), None),
    "VGM as a flag": (column("VGM", *"YYNY"), None),
    "VGM in part": (column("VGM (kg)", 22500, "", "", 4100), "took 'Gross Weight.*not 'VGM"),
    "gross in two units": (column("Gross Weight (lb)", *POUNDS), None),
    "a larger gross unknown": (column("Gross incl. lashing", 23000, 9000, 19000, 5000), "is larger than"),
    "units by row": (column("UOM", "KGM", "LBR", "TNE", "kg", table=weighed("Weight", 22500, 18078, 18.3, 4100)), None),
    "a unit column unheaded": (xlsx(column("", *["lbs"] * 4, table=weighed("Weight", *POUNDS))), None),
    "units in cells": (weighed("Weight", "22.5 t", "8,200kg", "40345 LBS", "4.1 MT"), None),
    "a unit in the number format": (xlsx(weighed("Weight", *POUNDS), edit=formatted("C2:C5", '#,##0" lb"')), None),
    "a unit in the title": ([["All weights in lbs"], *weighed("Weight", *POUNDS)], None),
    "a unit above": ([["", "", "lb"], *weighed("Weight", *POUNDS)], None),
    "a unit below": ([["Container", "Block", "Weight"], ["No.", "", "[lb]"], *weighed("", *POUNDS)[1:]], None),
    "a unit said twice": ([HEAD, ["", "kgs", "-"], *ROWS], None),
    "long tons": (weighed("Weight (long tons)", 22.145, 8.07, 18.011, 4.035), None),
    "MT for empty": (column("Status", *["MT"] * 4), None),
    "a unit of packing": (column("Unit", "CTN", "PLT", "CTN", "BAG"), None),
    "tonnes to three places": (delimited(weighed("Weight (t)", "22,500", "8,200", "18,300", "4,100"), "\t"), None),
    "a group heading": (
        [
            ["Container", "", "Weight (kg)", ""],
            ["No", "Block", "Tare", "Gross"],
            *([a, c, 2200, b] for a, b, c in ROWS),
        ],
        None,
    ),
    "two languages, two rows": ([["箱号", "毛重", "箱区"], *TABLE], None),
    "two languages, one cell": ([["箱号\nContainer No.", "毛重 Gross Weight (KG)", "箱区 Block"], *ROWS], None),
    "row numbers as ids": (
        column("Ref", A, B, C, D, table=[["ID", *HEAD[1:]], *([k, *r[1:]] for k, r in enumerate(ROWS))]),
        None,
    ),
    "a hazard class": (column("Class", "2.1", "", "1.4S", "N/A"), None),
    "sizes in metres": (column("Length", 6.06, 12.19, 6.06, 6.06), r"3 of 20 ft, 1 of 40 ft"),
    "40 ft written three ways": (column("Size", "45G1", "40'HC", 4310, "42R1"), None),
    "Big5": (delimited([["櫃號", "毛重(KG)", "Block"], *ROWS]).encode("cp950"), None),
    "XML": (xml(TABLE), None),
    "HTML without end tags": (re.sub("</t[dr]>", "", html(TABLE)), None),
    "HTML in a layout table": (f"<table><tr><td><h1>List</h1>{html(TABLE)}</td></tr></table>", None),
    "HTML in GBK": (("<meta charset=gb2312>" + html([["箱号", "毛重(KG)", "箱区"], *ROWS])).encode("gbk"), None),
    "HTML as one web page": ("MIME-Version: 1.0\nContent-Type: text/html\n\n" + html(TABLE), None),
    "a cell in the far corner": (xlsx(TABLE, edit=lambda sheet: sheet.cell(1048576, 16384, "x")), "row 1048576"),
    "Strict Open XML": (
        rewritten(xlsx(TABLE), b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"),
        None,
    ),
    "a style out of range": (rewritten(xlsx(TABLE), b'<family val="2"', b'<family val="34"'), None),
    "a million styled rows": (
        rewritten(
            xlsx(TABLE),
            b"</row></sheetData>",
            b"</row>" + b'<row r="9" s="1"><c r="A9" s="1"/></row>' * 10**6 + b"</sheetData>",
        ),
        None,
    ),
    "a container above the headings": ([[E, 9000, "A1"], *TABLE], "row 1 not read"),
    "more on another sheet": (xlsx(TABLE, [["Block", "Nr"], ["A1", E]]), "'Sheet2' was not read"),
    "the same boxes on another sheet": (xlsx(TABLE, [["Reefers"], [A, -18]]), None),
    "an empty form on another sheet": (xlsx(TABLE, [HEAD]), None),
}


@pytest.mark.parametrize("name", SAME_FOUR)
def test_the_same_four_containers_are_read_with_a_warning_where_one_is_due(read, name):
    content, due = SAME_FOUR[name]
    boxes, said = read(content, spread=True)
    assert weights(boxes or ()) == FOUR, said
    assert re.search(due, said) if due else not said, said


REAL = {
    "equals the sum above": ([*TABLE, [E, 53100, "A1"]], E),
    "equals the sum, with no block": ([*BARE, [E, 53100]], E),
    "has an odd id and equals the sum": ([*TABLE, ["SPARE", 53100, "A1"]], "SPARE"),
    "has an odd code and equals the sum": ([*BARE, ["X-9", 53100]], "X-9"),
    "equals the sum of the two above": ([*BARE[:3], ["Spare", 30700], *BARE[3:]], "Spare"),
    "is last, light and the sum": ([*BARE[:3], ["Spare", 30700]], "Spare"),
    "is named as the others are": ([BARE[0], ["A", 10000], ["B", 20000], ["C", 30000]], "C"),
    "is numbered as the others are": ([HEAD, [0, 10000, "A1"], [1, 20000, "A1"], [2, 30000, "A1"]], "2"),
    "starts like a total": ([*TABLE, ["SUMU1234567", 53100, "A1"]], "SUMU1234567"),
    "is shipped by Total": (column("Shipper", *"abcd", "Total", table=[*TABLE, ["SOC", 9000, "A1"]]), "SOC"),
    "stands apart": ([*TABLE, [], ["SPARE", 9000, ""]], "SPARE"),
    "follows the total": ([*TABLE, ["Total", 53100], [E, 9000, "A1"]], E),
    "is numbered and shipped by Total": ([[*BARE[0], "By"], [1, 9000, ""], [2, 8000, "Total"]], "2"),
    "stands apart and differs in its size": ([*column("Size", *[20] * 4), [], ["box 2", 9000, "", "22G1"]], "box 2"),
    "has no block": ([*TABLE, ["Flat rack", 9000]], "Flat rack"),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_container_is_never_passed_over(read, name):
    boxes, said = read(REAL[name][0], spread=True)
    assert REAL[name][1] in weights(boxes or ()), said


REFUSED = {
    "no weight in the last row": ([*TABLE, [E]], "row 6.*missing"),
    "no weight under an odd id": ([*TABLE, ["Spare", "TBA", "A1"]], "row 6.*'TBA'"),
    "no weight in the first row": ([HEAD, ["C1", "kg", "A1"], ["C2", 9000, "A1"]], "row 2.*'kg'"),
    "no id": ([*TABLE, ["", 9000, "A1"]], "row 6.*blank"),
    "no id, and the sum": ([*TABLE, ["", 53100, "A1"]], "row 6.*blank"),
    "a row one column over": (xlsx([*TABLE, ["", E, 9000, "A1"]]), "row 6"),
    "a row with another delimiter": (TEXT + f"{E};9000;A1\n", "row 6"),
    "a code with another delimiter": ("id,kg,block\nC1,9000,A1\nC2;9000;A1\n", "row 3"),
    "a second table": ([*TABLE, [], ["Container No", "Tare", "Gross Weight (lb)"], [E, 4000, 9000]], "row 7: a second"),
    "a shift into a blank cell": ("id;note;tare;kg;seal\nC1;a;2200;9000;\nC2;a;b;2200;9000;\n", "row 3: 6 cells"),
    "a shift by a grouping comma": ("id,net,tare,kg,seal\nC1,900,2200,3100,\nC2,6,800,2200,9000,\n", "row 3: 6 cells"),
    "a shift by two": ("id|note|tare|max|kg\nC1|a|2200|30480|9000\nC2|a|b|c|2200|30480|9000\n", "row 3: 7 cells"),
    "a shift to the left": ("id;note;kg;tare\nC1;a;9000;2200\nC2;9000;2200\n", "row 3: 3 cells"),
    "decimal commas throughout": ("id,weight_t\nC1,9,5\nC2,20,5\n", "row 2: 3 cells"),
    "only the cargo's weight": (weighed("Cargo Weight (kg)", *KILOS), "no column for weight"),
    "the cargo's weight over two rows": ([["", "", "Cargo"], *weighed("Weight", *KILOS)], "no column for weight"),
    "a rating for gross": (column("Weight", *KILOS, table=weighed("Gross", *[30480] * 4)), "could each be weight"),
    "x without y": ("id,kg,x,y\nC1,9000,1,\n", "row 2, column 'y': the value is missing"),
    "two units at odds": (column("Unit", *["lb"] * 4, table=weighed("Weight (kg)", *POUNDS)), "row 2.*unit is lb"),
    "an unknown unit": (column("Weight unit", *["cwt"] * 4, table=weighed("Weight", 443, 161, 360, 81)), "'cwt'"),
    "a length for a weight": (weighed("Weight", "12 m", 8, 9, 7), "row 2.*not a unit for weight"),
    "a date for a weight": (xlsx(TABLE, edit=formatted("B3:B3", "d-mmm")), "row 3.*1922"),
    "a row of formulas": (xlsx([*TABLE, ["=A2", "=B2", "=C2"]]), "row 6.*never calculated"),
    "a formula's placeholder": (rewritten(xlsx(TABLE), b"<v>8200", b"<f>B2</f><v>0"), "row 3.*never calculated"),
    "all rows hidden": (xlsx(TABLE, edit=hide(2, 3, 4, 5)), r"no rows.*\(hidden\)"),
    "only a hidden sheet": (
        xlsx(TABLE, [["Cover"]], edit=lambda s: setattr(s, "sheet_state", "hidden")),
        "hidden sheet",
    ),
    "no headings": (ROWS, "put a row of headings above"),
    "spaces for delimiters": (TEXT.replace(",", "  "), "one column; separate"),
    "two spellings": ([*TABLE, [A.lower(), 9000, "A1"]], "row 6.*repeats row 2"),
    "unknown blocks": ([HEAD, [A, 9000, "Z1-01-02-3"], [B, 9000, "Z2"]], "blocks 'Z1', 'Z2'.*qcigv scenario"),
    "a block that starts like a known one": ([HEAD, [A, 9000, "A10-01-02-3"]], "unknown block 'A10'"),
    "JSON lines": ('{"container": "C1"}\n{"container": "C2"}\n', "this is JSON"),
    "EDIFACT": ("UNA:+.? '\nUNB+UNOA:2'", "this is an EDIFACT"),
    "X12": ("ISA*00*", "X12"),
    "other XML": ("<?xml version='1.0'?><list><box/></list>", "XML that is not"),
    "PDF": (b"%PDF-1.7\n", "PDF"),
    "OpenDocument": (b"PK\x03\x04mimetypeapplication/vnd.oasis.opendocument", "OpenDocument"),
    "entities in XML": (xml(TABLE).replace("<Workbook", '<!DOCTYPE a [<!ENTITY b "c">]><Workbook'), "document type"),
    "entities in xlsx": (
        rewritten(xlsx(TABLE), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
        "document type",
    ),
    "XML cut short": (xml(TABLE)[:-40], "not a readable XML"),
    "xlsx cut short": (rewritten(xlsx(TABLE), b"</worksheet>", b""), "not a readable xlsx"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_for_sure_is_refused_with_its_cause(read, name):
    boxes, said = read(REFUSED[name][0])
    assert boxes is None and re.search(REFUSED[name][1], said), said


def test_a_named_column_keeps_the_unit_under_it(read):
    rows = [["Container", "Block", "Masse"], ["", "", "(lb)"], *weighed("", *POUNDS)[1:]]
    assert weights(read(rows, columns={"weight": "Masse"})[0]) == FOUR


def test_naming_the_unit_leaves_a_range_check(read):
    assert "row 2" in read(weighed("Weight", *KILOS), weight_unit="t")[1]
    boxes, said = read(weighed("Weight", 0.3, 120, 8, 9), weight_unit="t")
    assert [box.weight_t for box in boxes] == [0.3, 120, 8, 9] and "rows 2, 3 is outside" in said


def test_a_wrong_check_digit_among_right_ones_is_pointed_out(read):
    names = [name + iso6346.calc_check_digit(name) for name in ("TSTU000001", "TSTU000002", "TSTU000003")]
    names.append("CSQU3054384")
    assert "wrong in row 5 " in read([HEAD, *([name, *row[1:]] for name, row in zip(names, ROWS, strict=True))])[1]


@pytest.mark.parametrize("code", ["{}-12-03-2", "{}.12.C.2", "{} 12 03 2", "{}120302", "{}/1203", "{}12C2"])
def test_a_slot_lies_in_its_block(read, code):
    assert read([HEAD, *([a, b, code.format(c)] for a, b, c in ROWS)]) == (read(TABLE)[0], "")


@pytest.mark.parametrize(
    "content",
    [
        xlsx([HEAD, ROWS[0], ROWS[1][:2]], edit=lambda sheet: sheet.merge_cells("C2:C3")),
        xls([HEAD, ROWS[0], ROWS[1][:2]], lambda sheet: sheet.write_merge(1, 2, 2, 2, "A1")),
        html([HEAD, ROWS[0], ROWS[1][:2]]).replace("<td>A1", "<td rowspan=2>A1"),
        xml([HEAD, ROWS[0], ROWS[1][:2]]).replace('><Data ss:Type="String">A1', ' ss:MergeDown="1"><Data>A1'),
    ],
    ids=["xlsx", "xls", "HTML", "XML"],
)
def test_a_merged_cell_holds_for_each_of_its_rows(read, content):
    assert [box.x_m for box in read(content)[0]] == [-82, -82]


@pytest.mark.parametrize(
    ("name", "code_page"), [("北区一号", "gbk"), ("コンテナ一号", "cp932"), ("Северный контейнерный двор", "cp1251")]
)
def test_a_code_page_is_guessed_from_the_cells(read, name, code_page):
    boxes, said = read(TEXT.replace(A, name).encode(code_page))
    assert boxes[0].id == name and "--encoding" in said


def test_a_list_says_what_was_read_and_is_still_a_tuple(read):
    boxes, _ = read(xlsx([["Load list"], *TABLE, ["Total", 53100]]))
    assert boxes.summary == (
        "read list, sheet 'Sheet1': 4 containers, 53.1 t in all; container from 'Container No', weight from "
        "'Gross Weight (kg)' in kg, block from 'Block'; headings in row 2; skipped row 7 (total)"
    )
    copy = pickle.loads(pickle.dumps(boxes))
    assert (copy, hash(copy), copy.summary) == (tuple(boxes), hash(tuple(boxes)), boxes.summary)


def random_layout(rng):
    """A list in some ordinary layout, and the weight and block of each container that it is to load."""
    ids = rng.choice(["TSTU{:07}", "TSTU {:06}-1", "C{}", "{}", "LP-{:04}"])
    boxes = {
        ids.format(number): (rng.randrange(16, 360) / 10, rng.choice(["A1", "A3", "B2", "B4"]))
        for number in rng.sample(range(100, 9999), rng.randint(3, 25))
    }
    unit, per_tonne = rng.choice([("kg", 1000), ("KGS", 1000), ("t", 1), ("lb", 2204.62262)])
    place = rng.choice(["heading", "cell", "column", "second row"])
    save = rng.choice([xlsx, xls, html, xml, ",", ";", "\t", "|"])
    grouping, mark = rng.choice(["", ","]), rng.choice(".,") if save == ";" else "."

    def amount(tonnes):
        value = round(tonnes * per_tonne, 1 if unit == "t" else None)
        if save in (xlsx, xls, xml) and place != "cell":
            return value
        return f"{value:{grouping}}".translate(str.maketrans(".,", ",.") if mark == "," else {}) + f" {unit}" * (
            place == "cell"
        )

    weight = rng.choice(["Gross Weight", "VGM", "WEIGHT", "Gross Wt."]) + f" ({unit})" * (place == "heading")
    slot = rng.choice(["{}", "{}-12-03-2", "{}12032"])
    columns = {
        rng.choice(["Container No.", "CONTAINER_ID", "Unit Nbr", "箱号"]): lambda name: name,
        weight: lambda name: amount(boxes[name][0]),
        rng.choice(["Block", "Yard Position"]): lambda name: slot.format(boxes[name][1]),
    }
    extras = {
        "Tare": lambda name: amount(1.5),
        "Class": lambda name: rng.choice(["", "", "3", "8"]),
        "Remark": lambda name: rng.choice(["", "keep dry; cool, dark", '20" pipe', "two\nlines", "Total Energies"]),
        "POD": lambda name: rng.choice(["Foshan", "Wuzhou"]),
        "Move": lambda name: "Load",
    }
    columns |= dict(rng.sample(list(extras.items()), rng.randint(0, 5)))
    order = rng.sample(list(columns), len(columns))
    if place == "column":
        order.insert(order.index(weight) + 1, "UOM")
        columns["UOM"] = lambda name: unit
    key = next(iter(columns))

    def row(cells):
        return [cells.get(heading, "") for heading in order]

    head = [order] + [row({weight: f"({unit})"})] * (place == "second row")
    rows = [*rng.choice([[], [["Load list"], ["Vessel:", "MV Example"], []]]), *head]
    for name in boxes:
        rows.append(row({heading: cell(name) for heading, cell in columns.items()}))
        rows += rng.choice([[]] * 12 + [[[]], head])
    if "Move" in columns:
        rows.append(row({key: ids.format(10000), weight: amount(20), "Move": "Discharge"}))
    elif rng.random() < 0.6:
        label = rng.choice(["Total", "", f"{len(boxes)} units", "Gesamt"])
        rows.append(row({key: label, weight: amount(sum(tonnes for tonnes, _ in boxes.values()))}))
    rows += rng.choice([[], [[], ["Printed 2026-01-05, page 1 of 1"]]])
    if callable(save):
        return save(rows), boxes
    return delimited(rows, save, rng.random() < 0.5).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "gbk"])), boxes


def test_a_list_in_any_ordinary_layout_reads_back(read, printed):
    blocks = {printed.yard.centre(block): block.name for block in printed.yard.blocks}
    for seed in range(100):
        content, right = random_layout(random.Random(seed))
        boxes, said = read(content)
        found = {box.id: (round(box.weight_t, 2), blocks[box.x_m, box.y_m]) for box in boxes or ()}
        assert list(found.items()) == list(right.items()), (seed, said)


def _with_units(rows):
    return [rows[0], *([*row[:6], *(f"{time} s" for time in row[6:])] for row in rows[1:])]


SCHEDULES = {
    "a makespan row": (lambda rows: delimited([*rows, ["Makespan", *[""] * 6, 474]]), "total"),
    "sums": (
        lambda rows: xlsx([*rows, ["Σ", *(sum(each) for each in list(zip(*rows[1:], strict=True))[1:])]]),
        "total",
    ),
    "a footer": (lambda rows: xls([*rows, [], ["Planned by Wu"]]), "footer"),
    "a filter": (lambda rows: xlsx(rows, edit=hide(2, 3)), "read the hidden rows 2, 3"),
    "an old row hidden": (lambda rows: xlsx([*rows, rows[1], ["C9", *rows[1][1:]]], edit=hide(8, 9)), r"8, 9 \(hidden"),
    "a row of units": (
        lambda rows: delimited([[*rows[0][:6], "Handover", "Loaded"], [*[""] * 6, "s", "(s)"], *rows[1:]]),
        None,
    ),
    "units in cells": (lambda rows: delimited(_with_units(rows)), None),
    "dittos": (lambda rows: delimited(column("Note", "x", *"@@@@@", table=rows), "\t").replace("@", '"'), "quotation"),
    "HTML": (html, None),
    "XML": (xml, None),
}
BAD_SCHEDULES = {
    "a stray delimiter": (
        lambda rows: delimited([*rows[:3], ["C2", 1, *rows[3][1:]], *rows[4:]], ";"),
        "row 4: 9 cells",
    ),
    "a formula": (lambda rows: xlsx([*rows[:-1], [*rows[-1][:-1], "=G7+111"]]), "row 7.*never calculated"),
    "a stranger": (lambda rows: delimited([*rows, ["Spare", *rows[1][1:]]]), "row 8.*not in the load list"),
    "minutes": (lambda rows: delimited([*rows[:-1], [*rows[-1][:-1], "7.9 min"]]), "row 7.*'7.9 min'"),
    "side by side": (lambda rows: xlsx([rows[0] * 2, *map(list.__add__, rows[1:4], rows[4:])]), "side by side"),
}


@pytest.mark.parametrize("name", SCHEDULES | BAD_SCHEDULES)
def test_a_schedule_is_read_by_the_same_rules(tmp_path, schedule, name):
    save, due = (SCHEDULES | BAD_SCHEDULES)[name]
    write_file(tmp_path / "plan", save([list(vars(schedule[0])), *(list(astuple(task)) for task in schedule)]))
    tasks, said = outcome(qc.read_schedule, tmp_path / "plan", SIX)
    assert tasks == (schedule if name in SCHEDULES else None), said
    assert re.search(due, said) if due else not said, said
