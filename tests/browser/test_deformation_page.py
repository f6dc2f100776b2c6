"""The deformation page, used as a person would."""

from playwright.sync_api import expect

from tribrach.data.make_dam import dam
from tribrach.data.make_dam_years import campaigns


def test_a_verdict_follows_the_sliders(dashboard):
    page = dashboard.open("dam").page
    expect(dashboard.answer).to_contain_text("5 of 18 points moved; the largest is P7, by 8.2 mm downstream.")
    dashboard.until("undecided", lambda arrows: len(arrows["x"]) == 2)
    dashboard.slide("α-cut", 10)
    expect(dashboard.answer).to_contain_text("6 of 18 points moved")
    dashboard.until("moved", lambda arrows: len(arrows["x"]) == 6)
    dashboard.slide("Significance level", -3)
    expect(dashboard.answer).to_contain_text("5 of 18 points moved")

    dashboard.tab("Stable points")
    expect(page.locator(".search")).to_contain_text("without R3")
    field = page.get_by_role("textbox", name="Or overrule the search")
    field.fill("R1, R2, R9")
    field.press("Enter")
    expect(dashboard.answer).to_contain_text("neither epoch has a point 'R9'")
    field.fill("R1, R2, R3")
    field.press("Enter")
    expect(dashboard.answer).to_contain_text("the points chosen as stable are not congruent")


def test_from_upload_to_report(dashboard):
    dashboard.open("dam")
    dashboard.tab("Your data")
    first, second = (text.replace('"R', '"&lt;b&gt;') for text in dam(crest=5, seed=3))
    dashboard.add({"spring.gkf": first})
    expect(dashboard.answer).to_contain_text("Add the second epoch")
    dashboard.add({"other.gkf": second.replace('"P', '"Q').replace("&gt;", "")})
    expect(dashboard.answer).to_contain_text("no point in common")
    dashboard.add({"autumn.gkf": second}, "Replace this file: other.gkf")  # pillar 3 has slipped
    expect(dashboard.answer).to_contain_text("of 11 points moved; the largest is <b>3, by")
    report = dashboard.ready().saved("Report").path().read_text(encoding="utf-8")
    assert "of 11 points moved; the largest is &lt;b&gt;3, by" in report


def test_eight_campaigns_from_upload_to_report(dashboard):
    page = dashboard.open("dam").page
    dashboard.tab("Your data")
    dashboard.add({f"site_{day}.gkf": text for day, text in campaigns(crest=11).items()})
    expect(dashboard.answer).to_contain_text("mm a year")
    limit = page.get_by_role("textbox", name="Limit of a displacement")
    limit.fill("12 mm")
    limit.press("Enter")
    dashboard.tab("Forecast")
    dashboard.slide("Forecast for", 3)
    dashboard.until("until", lambda line: len(line["x"]) == 2)
    assert len(dashboard.drawn("epochs")["x"]) == 8
    expect(dashboard.answer).to_contain_text("the chance that the limit is passed by then")
    assert "will probably pass 12 mm between" in dashboard.ready().saved("Report").path().read_text(encoding="utf-8")
