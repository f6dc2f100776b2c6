"""A slider's text field and its drags, in a browser."""

from playwright.sync_api import expect


def test_a_value_is_typed_a_bad_one_stays_with_its_message_and_a_drag_is_one_step(dashboard):
    page = dashboard.open("scanner-height").page
    field, slider = page.get_by_role("textbox", name="Value of All σ"), page.get_by_role("slider", name="All σ")
    first = dashboard.answer.inner_text()
    for text in ("2,5", "2,50"):
        field.fill(text)
        field.press("Enter")
        expect(field).to_have_value("2.5")
    expect(slider).to_have_accessible_name("All σ × 2.5")
    expect(dashboard.answer).not_to_have_text(first, use_inner_text=True)

    field.fill("3 mm")
    field.press("Tab")
    expect(field).to_have_accessible_description("The unit does not fit: '3 mm' is a length, not a bare number.")
    expect(field).to_have_value("3 mm")
    expect(slider).to_be_focused()

    box = slider.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    for place, factor in ((0, "0.03125"), (box["width"], "4096")):
        page.mouse.move(box["x"] + place, box["y"] + box["height"] / 2, steps=3)
        expect(field).to_have_value(factor)
    page.mouse.up()
    expect(field).to_have_accessible_description("")
    for factor in ("2.5", "1"):
        page.get_by_role("button", name="Undo").click()
        expect(field).to_have_value(factor)
