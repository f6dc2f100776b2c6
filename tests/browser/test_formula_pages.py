"""The pages of formula studies, used with keyboard and mouse. The expected numbers are closed forms."""

import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

import tribrach

GON = math.pi / 200
K95 = stats.norm.ppf(0.975)


def label(example, name):
    return tribrach.load(example).label(name)


def half_width(columns, method):
    row = columns["method"].index(method)
    return (columns["right"][row] - columns["left"][row]) / 2


def wait_for_half_width(dashboard, method, expected, tolerance):
    dashboard.until("intervals", lambda drawn: half_width(drawn, method) == pytest.approx(expected, rel=tolerance))


def test_sigma_and_distribution_move_the_numbers_drawn(dashboard):
    dashboard.open("levelling-line")
    wait_for_half_width(dashboard, "vpl1", K95 * math.sqrt(6), 1e-9)

    dashboard.slide("All σ", 4)
    wait_for_half_width(dashboard, "vpl1", 2 * K95 * math.sqrt(6), 1e-9)
    wait_for_half_width(dashboard, "mc", 2 * K95 * math.sqrt(6), 0.005)

    dashboard.choose("Output", label("levelling-line", "H1"))
    dashboard.unfold("Each input")
    dashboard.slide(f"σ of {label('levelling-line', 'h1').lower()}", 4)
    wait_for_half_width(dashboard, "vpl1", 4 * K95, 1e-9)

    dashboard.choose("Distribution", "rectangular")
    wait_for_half_width(dashboard, "mc", 0.95 * 4 * math.sqrt(3), 0.003)
    expect(dashboard.answer).to_contain_text("The first-order law fails")
    dashboard.tab("Three answers")
    bars = dashboard.until("histogram", lambda bars: max(bars["top"]) < 0.1)
    inside = [top for left, top in zip(bars["left"], bars["top"], strict=True) if abs(left) < 6]
    assert inside == pytest.approx([1 / (8 * math.sqrt(3))] * len(inside), rel=0.05)


def test_alpha_and_scenario_move_the_fuzzy_interval(dashboard):
    def fuzzy(s, z, noise, alpha):
        s_part, z_part = math.cos(z * GON), s * math.sin(z * GON) * GON
        sigma = math.hypot(
            s_part * 1e-3 * math.sqrt(9 + noise[0] ** 2 + noise[1] ** 2 + noise[0] * noise[1]), z_part * 0.02
        )
        return K95 * sigma + (1 - alpha) * (0.003 * s_part + 0.02 * z_part) + 0.01 * z_part

    dashboard.open("scanner-height")
    wait_for_half_width(dashboard, "fuzzy", fuzzy(23.6772, 75.1771, (0.9, 7.2), 0), 0.003)
    dashboard.slide("α-cut", 5)
    wait_for_half_width(dashboard, "fuzzy", fuzzy(23.6772, 75.1771, (0.9, 7.2), 0.5), 0.003)
    dashboard.tab("Three answers")
    assert dashboard.until("cut", bool)["y"] == [0.5, 0.5]
    dashboard.unfold("Each input")
    dashboard.choose("Scenario", "Station at 7.28 m")
    wait_for_half_width(dashboard, "fuzzy", fuzzy(11.5758, 43.2989, (0.2, 2.6), 0.5), 0.003)
    expect(
        dashboard.page.get_by_role("slider", name=f"σ of {label('scanner-height', 'incidence').lower()}: 2.6 mm")
    ).to_be_attached()

    # The address holds all of it.
    page, before = dashboard.page, dashboard.answer.locator("p").inner_text()
    page.wait_for_timeout(1000)
    assert "#" in page.url
    page.reload()
    expect(dashboard.answer.locator("p")).to_have_text(before, use_inner_text=True)
    expect(page.get_by_role("slider", name="α-cut: 0.5")).to_be_attached()


def test_the_lessons_of_wyszkowska(dashboard):
    dashboard.open("resection").tab("Danger circle")
    expect(dashboard.page.locator(".paper")).to_contain_text(re.compile(r"0\.0685\d\s*0\.066"))
    dashboard.choose("Scenario", "50.0005 gon")
    trials = dashboard.until("resection trials", lambda drawn: min(drawn["x"]) < -45)
    assert np.hypot(trials["x"], np.array(trials["y"]) - 50) == pytest.approx(50, abs=0.01)
    dashboard.tab("Two outputs")
    expect(dashboard.page.locator(".regions")).to_contain_text(re.compile(r"First-order ellipse\s*0\.\d %"))

    dashboard.open("azimuth").tab("Drift to uniform")
    assert dashboard.until("drift A 2000", bool)["top"] == pytest.approx([1 / 400] * 100, rel=0.2)
    dashboard.choose("Output", label("azimuth", "A_printed"))
    dashboard.tab("Growing σ")
    assert dashboard.until("curves", bool)["mc"][-1] == pytest.approx(400 / math.sqrt(12), rel=0.03)


def test_the_bridge_and_a_run_that_is_stopped(dashboard):
    page = dashboard.open("bridge-scan").page
    dashboard.tab("The paper's tables")
    dashboard.unfold("Each input")
    expect(page.locator(".paper").nth(1)).to_contain_text(re.compile(r"α = 0\s*11\.4\s*10\.3"))
    page.get_by_text("All epochs share a systematic error").click()
    expect(page.locator(".paper").nth(1)).to_contain_text(re.compile(r"α = 0\s*0\.0\s*10\.3"))
    page.get_by_text("All epochs share a systematic error").click()
    dashboard.tab("More epochs")
    curves = dashboard.until("epochs mc", lambda drawn: drawn["mc"][-1] < drawn["mc"][0] / 25)
    assert min(curves["fuzzy"]) > 5.7

    dashboard.tab("Three answers")
    dashboard.unfold("Monte Carlo")
    dashboard.choose("Trials", "100,000,000")
    page.get_by_role("button", name="Stop").click()
    expect(page.locator(".status")).to_contain_text("Stopped")


def test_a_study_from_nothing_gives_the_same_digits_on_the_command_line(dashboard, tmp_path):
    page = dashboard.open("new", ready=False).page

    def write(label, words):
        page.get_by_label(label, exact=True).fill(words)
        page.keyboard.press("Tab")

    for label, words in {"name": "s", "value": "23,5 m", "σ": "3 mm", "systematic radius": "2 mm"}.items():
        write(f"{label} of input 1", words)
    page.get_by_role("button", name="Add input").click()
    for label, words in {"name": "zenith", "value": "67º39′33.8″", "σ": "20 mgon"}.items():
        write(f"{label} of input 2", words)
    for label, words in {"name": "h", "formula": "s * cos(zenith)", "unit": "mm"}.items():
        write(f"{label} of formula 1", words)
    expect(dashboard.answer).to_contain_text(f"h = {23500 * math.cos(math.radians(67 + 39 / 60 + 33.8 / 3600)):.1f} mm")
    expect(page.locator(".katex").first).to_contain_text("cos")
    good = dashboard.ready().drawn("histogram")

    write("formula of formula 1", "s * cos(zenit)")
    field = page.get_by_label("formula of formula 1", exact=True)
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(page.locator(".formulas").get_by_role("alert")).to_contain_text("Did you mean 'zenith'?")
    expect(dashboard.answer).to_contain_text("out of date")
    assert dashboard.drawn("histogram") == good
    assert field.input_value() == "s * cos(zenit)"

    write("formula of formula 1", "s * sin(zenith)")
    expect(dashboard.answer).to_contain_text("h = 21736")
    counts = np.array(dashboard.ready().drawn("histogram")["top"])
    shown = dashboard.answer.locator("p").inner_text().replace("\u00a0", " ")
    dashboard.saved("Save study").save_as(path := tmp_path / "mine.toml")

    run = subprocess.run([sys.executable, "-m", "tribrach", "run", path, "--json"], capture_output=True, check=True)
    mc = json.loads(run.stdout)["outputs"]["h"]["mc"]
    assert f"{mc['interval'][0]:.1f} to {mc['interval'][1]:.1f} mm" in shown
    assert counts / counts.sum() == pytest.approx(
        np.divide(mc["histogram"]["counts"], sum(mc["histogram"]["counts"])), rel=1e-9
    )

    dashboard.open("azimuth")
    dashboard.upload(path)
    expect(dashboard.answer.locator("p")).to_have_text(shown, use_inner_text=True)


def test_uploads_stay_text_and_name_no_files(dashboard, tmp_path):
    page = dashboard.open("", ready=False).page
    expect(page.get_by_role("link", name=re.compile("^Your own problem"))).to_be_visible()

    def upload(name, content):
        (tmp_path / name).write_text(content, encoding="utf-16")
        dashboard.upload(tmp_path / name)

    (tmp_path / "near.gkf").write_text("<gama-local/>")
    upload("names-a-file.toml", f"kind = 'network'\nnetwork = '{tmp_path / 'near.gkf'}'")
    expect(page.locator(".notice")).to_contain_text("may not name files")

    words = "<img src=x onerror=alert(1)><b>bold</b>"
    upload("marked.toml", f"title = '{words}'\ndescription = '{words}'\n[inputs]\nx = {{value = 1, sigma = 1}}\n"
           f"[outputs]\ny = 'x'\n[scenarios.'{words}']\n")  # fmt: skip
    dashboard.ready()
    expect(page.get_by_role("heading", name=words)).to_be_visible()
    expect(page.get_by_role("combobox", name="Scenario")).to_have_value(words)
    assert page.locator("img[src=x]").count() == 0
