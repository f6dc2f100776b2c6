import csv
import io
import math
import re
import struct
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import tribrach


def enter(page, label, text):
    field = page.get_by_role("textbox", name=label, exact=True)
    field.fill(text)
    field.press("Enter")


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_bytes()


def rows_of(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))


def test_a_sweep_is_set_stopped_drawn_and_downloaded(dashboard):
    page = dashboard.open("levelling-line").page
    dashboard.tab("Sweep")
    dashboard.choose("and", f"σ of {tribrach.load('levelling-line').label('h2').lower()}")
    expect(page.get_by_role("textbox", name="and from [mm]")).to_have_value("0.14")
    enter(page, "and points", "7")
    expect(page.locator(".sweep")).to_contain_text("21 × 7 points")  # or Stop might be that of this sweep
    enter(page, "and points", "400")
    expect(page).to_have_url(re.compile("#."))  # the entries are part of the study, and so of its address
    page.get_by_role("button", name="Stop").last.click()
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_visible()

    enter(page, "and to [mm]", "9 gon")
    expect(page.locator(".mistake:visible")).to_contain_text("not a length")
    dashboard.choose("Trials a point", "10,000")
    dashboard.choose("spacing", "a list")
    enter(page, "values", "1, 2")
    dashboard.choose("and spacing", "even steps")
    for label, words in {"points": "3", "from [mm]": "1", "to [mm]": "0,5 cm"}.items():
        enter(page, f"and {label}", words)
    expect(page.locator(".sweep")).to_contain_text("2 × 3 points, 10,000 trials each")
    exact = [factor * math.sqrt(4 + sigma**2) for factor in (1, 2) for sigma in (1, 3, 5)]
    assert dashboard.until("sweep map", lambda cells: len(cells["z"]) == 6)["z"] == pytest.approx(exact, rel=0.03)

    header, *rows = rows_of(dashboard.saved("The table, as CSV").path().read_bytes())
    assert [float(row[header.index("vpl1_sigma")]) for row in rows if row[2] == "H3"] == pytest.approx(exact)
    assert b"tribrach sweep study.toml" in dashboard.saved("Report").path().read_bytes()


def test_sobol_and_the_planner_and_their_plots_and_tables_as_files(dashboard):
    page = dashboard.open("levelling-line").page
    dashboard.tab("Sobol")
    shares = dashboard.until("sobol total", lambda bars: len(bars["share"]) == 3)["share"]
    assert shares == pytest.approx([300 / 6, 200 / 6, 100 / 6], abs=0.5)
    page.locator(".sobol table").hover()
    assert [row[:2] for row in rows_of(saved(page, page.get_by_role("button", name="↓ CSV")))][1] == ["h3", "50.00 %"]

    page.locator(".bk-Figure").hover()
    svg = ElementTree.fromstring(saved(page, page.get_by_role("button", name="↓ SVG")))
    assert {"Share of the variance of H3", "Sobol: alone", "h3"} <= set(svg.itertext())
    png = saved(page, page.get_by_role("button", name="↓ PNG"))
    assert struct.unpack(">4s8xI", png[4:20]) == (b"\r\n\x1a\n", 3 * int(svg.get("width")))
    assert len(png) > 20_000

    dashboard.tab("Planner")
    dashboard.choose("Vary the σ of", "h1")
    enter(page, "Tolerance ±", "0,6 cm")
    # √((6 / 1.96)² − 2 − 3) = 2.091 mm
    expect(page.locator(".plan")).to_contain_text(re.compile(r"the σ of h1 may be at most 2\.(08|09|10) mm"))
    assert dashboard.drawn("limits")["x"] == pytest.approx([2.091] * 2, abs=0.015)
