"""Slides and reports hold what was on show, whole, and a saved table holds all its rows."""

import pytest

import tribrach
from tests.browser.inspection import THOROUGH, faults, files, inspected, offline, open_quickly
from tribrach.engine.studies.loading import example_names

TAUGHT = [name for name in example_names() if tribrach.load(name).lessons]


@pytest.mark.parametrize("example", TAUGHT if THOROUGH else TAUGHT[2::4])
def test_no_slide_is_blank_or_clipped(example, dashboard, chromium, tmp_path):
    page, found = dashboard.page, {}
    errors = inspected(page)
    open_quickly(dashboard, example, tmp_path)
    for lesson in tribrach.load(example).lessons:
        page.get_by_role("button", name=lesson.title).click()
        page.get_by_role("button", name="Export slides").click()
        ((_, deck),) = files(page, 1)
        page.get_by_role("button", name="Close the lesson").click()
        with offline(chromium, deck, tmp_path) as slides:
            for number, step in enumerate(lesson.steps, 1):
                if step.ask:
                    slides.keyboard.press("ArrowRight")
                found[lesson.title, number] = faults(slides, ".scene.shown") + faults(slides, "footer")
                assert ("Pinned: " in slides.locator("footer").inner_text()) == bool(step.pin)
                slides.keyboard.press("ArrowRight")
    assert not {place: said for place, said in found.items() if said}
    assert not errors
