"""The drawing board, used as a person would."""

import csv

import pytest
from playwright.sync_api import expect

PLACES = [(0.15, 0.2), (0.2, 0.8), (0.55, 0.25), (0.6, 0.7)]
# Each answer draws the board anew, and shifts it for a frame or two if the words above it gain a line.
AT_REST = """async (sheet, name) => {
  for (let before, calm = 0; ; await new Promise(requestAnimationFrame)) {
    const box = sheet.querySelector(`[data-point=${name}] .grip`).getBoundingClientRect()
    const now = [box.x + box.width / 2, box.y + box.height / 2]
    calm = `${now}` == `${before}` ? calm + 1 : 0
    if (calm == 10) return now
    before = now
  }
}"""


def test_a_network_is_designed_from_nothing(dashboard):
    page = dashboard.open("network-design&tab=Design").page
    verdict, sheet = page.locator(".verdict"), page.get_by_role("group", name="The plan")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def point(name):
        return page.locator(f'[data-point="{name}"] .grip')

    def place(name):
        return sheet.evaluate(AT_REST, name)

    def tolerance(text):
        page.get_by_role("textbox", name="Tolerance").fill(text)
        page.keyboard.press("Enter")

    press("Clear")
    expect(dashboard.answer).to_contain_text("The plan has no points yet.")
    for k, (right, down) in enumerate(PLACES, 1):
        box = sheet.bounding_box()
        sheet.click(position={"x": right * box["width"], "y": down * box["height"]})
        expect(point(f"P{k}")).to_be_visible()
    press("Fix")
    for k in (1, 2):
        page.mouse.click(*place(f"P{k}"))
        expect(sheet.locator(".point.fixed")).to_have_count(k)
    press("Sight")
    page.mouse.click(*place("P1"))
    page.mouse.click(*place("P2"))
    expect(dashboard.answer).to_contain_text("nothing to adjust")
    page.mouse.click(*place("P3"))
    expect(verdict).to_contain_text("Of 4 observations")
    dashboard.ready()
    page.mouse.click(*place("P4"))
    expect(verdict).to_contain_text("Of 6 observations, 5 are uncontrolled.")
    expect(verdict).to_contain_text("The plan misses the tolerance of 8 mm")
    dashboard.ready()

    ellipse = page.locator('[data-ellipses="P4"] ellipse.vpl1')
    before, box = ellipse.get_attribute("rx"), sheet.bounding_box()
    press("Move")
    page.mouse.move(*(start := place("P4")))
    page.mouse.down()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 0.7 * box["height"], steps=4)
    expect(ellipse).not_to_have_attribute("rx", before)  # while the point is still held
    page.mouse.up()
    dashboard.ready()
    dropped = place("P4")
    press("Undo")
    expect(ellipse).to_have_attribute("rx", before)
    assert place("P4") == pytest.approx(start, abs=25)
    assert dropped != pytest.approx(start, abs=25)
    press("Redo")
    expect(ellipse).not_to_have_attribute("rx", before)

    tolerance("1 mm")
    expect(page.locator(".advice")).to_contain_text("No added sight will do")
    tolerance("8")
    expect(dashboard.answer).to_contain_text("tolerance: expected a length with its unit")
    tolerance("8 mm")
    page.locator(".advice .box button").click()
    expect(verdict).to_contain_text("The plan meets the tolerance of 8 mm.")

    dashboard.ready()
    with page.expect_download() as download:
        press("List for the field (CSV)")
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    expect(verdict).to_contain_text(f"Of {len(rows)} observations")
    assert {row["to"] for row in rows if row["from"] == "P1"} == {"P2", "P3", "P4"}
    press("Undo")
    expect(verdict).to_contain_text("Of 6 observations")
