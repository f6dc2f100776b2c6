"""Labels, maps and long names, measured in the pixels that Chromium paints."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from bokeh.embed import json_item
from bokeh.models import Text
from bokeh.util.paths import static_path

import tribrach
from tribrach.dashboard.plots.fit.curve import Curves, ParameterCloud
from tribrach.dashboard.plots.lettering import Labels
from tribrach.dashboard.plots.maps import equal_axes
from tribrach.dashboard.plots.style import new_figure, set_type
from tribrach.dashboard.report.gallery import gallery
from tribrach.dashboard.report.sections import Subject
from tribrach.engine.core.work import finish
from tribrach.engine.studies.kinds import family_of
from tribrach.engine.studies.loading import EXAMPLES, example_names

PAINTED = Path(__file__).with_name("painted.js").read_text(encoding="utf-8")
MAPS = ("map", "redundancy", "displacements", "fit", "sketch")
AT_REST = """async () => {
  const paints = () => Bokeh.index.roots.reduce((sum, view) => sum + (view._render_count ?? 0), 0)
  for (let before = -1, round = 0; before != paints(); round++) {
    if (round > 30) throw Error("the plots do not come to rest")
    before = paints()
    for (let k = 0; k < 3; k++) await new Promise(done => requestAnimationFrame(() => setTimeout(done, 10)))
  }
}"""


class Sheet:
    """A page that holds figures alone, each as large as the window."""

    def __init__(self, page):
        self.page = page
        page.add_script_tag(path=static_path() / "js" / "bokeh.min.js")
        page.add_style_tag(content="body { margin: 0 } body > div { width: 100vw; height: 100vh }")

    def show(self, figures):
        self.page.evaluate(
            """async items => {
              for (const item of JSON.parse(items)) {
                const place = document.body.appendChild(document.createElement("div"))
                await Bokeh.embed.embed_item(item, place)
              }
            }""",
            json.dumps([json_item(figure) for figure in figures]),
        )

    def painted(self, width=None, height=None):
        if width:
            self.page.set_viewport_size({"width": width, "height": height})
            self.page.wait_for_function("Bokeh.index.roots.every(view => !view.frame || view.bbox.width == innerWidth)")
        self.page.evaluate(AT_REST)
        return json.loads(self.page.evaluate(PAINTED))


@pytest.fixture
def sheet(chromium):
    context, faults = chromium.new_context(offline=True, viewport={"width": 640, "height": 440}), []
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    yield Sheet(page)
    context.close()
    assert not faults


def figures_of(result, names, output=None):
    plots = gallery(Subject(result, output or next(iter(result.outputs))))
    return [figure for name in names if name in plots for figure in finish(plots[name]())]


def gaps(box, places):
    return np.hypot(*np.maximum(np.maximum(box[:2] - places, places - box[2:]), 0).T)


def inside(box, frame):
    return bool((np.subtract(box[:2], frame[:2]) >= -1).all() and (np.subtract(frame[2:], box[2:]) >= -1).all())


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def is_shown_as(text, shown):
    start, cut, end = shown.partition("…")
    return text.startswith(start) and text.endswith(end) if cut else text == shown


def checked_labels(plot):
    """Holds each painted label to the rule. Returns the boxes by text, and the texts in view that have no label."""
    labels, boxes = plot["labels"], {}
    points, words = np.array(labels["points"], float).reshape(-1, 2), list(labels["words"])
    lines = np.array(labels["lines"]).reshape(-1, 4)
    assert all((gaps(np.tile(dot, 2), points) < 0.1).any() for dot in plot["dots"] if None not in dot)
    while words:
        [row] = [k for k, text in enumerate(labels["texts"]) if is_shown_as_start(text, words)]
        text = labels["texts"][row]
        parts = np.array([words.pop(0)["box"] for _ in text.split("\n")])
        boxes[text] = box = np.append(parts[:, :2].min(axis=0), parts[:, 2:].max(axis=0))
        assert inside(box, plot["frame"]), text
        leads = (np.hypot(*(lines[:, :2] - points[row]).T) < 3.5) & (gaps(box, lines[:, 2:]) < 12)
        others = np.delete(points, row, axis=0)
        assert not (gaps(box, others) == 0).any(), f"{text} covers a point"
        if not leads.any():
            for shape in (box, np.tile((box[:2] + box[2:]) / 2, 2)):  # from its edge, and from its middle
                assert not (gaps(shape, others) <= gaps(shape, points[row])).any(), f"{text} is astray"
    assert not [(a, b) for a, b in combinations(boxes, 2) if overlap(boxes[a], boxes[b])]
    in_view = gaps(np.add(plot["frame"], [1, 1, -1, -1]), points) == 0
    return boxes, [
        text for text, seen in zip(labels["texts"], in_view, strict=True) if text and seen and text not in boxes
    ]


def is_shown_as_start(text, words):
    lines = text.split("\n")
    return len(words) >= len(lines) and all(map(is_shown_as, lines, (word["text"] for word in words)))


def example_figures():
    """Each example's name with each of its figures that labels points."""
    for name in example_names():
        result = tribrach.load(name).run(200)
        figures = figures_of(result, (*MAPS, "parameters"))
        if family_of(result.study.spec) == "fit" and "x" in result.study.spec["points"]:
            (cloud := ParameterCloud()).draw(result, Curves.of(result))
            figures.append(cloud.figure)
        if name != "settlement":  # a curve names only its suspects
            yield from ((name, figure) for figure in figures if list(figure.select(Text)))


def test_on_every_example_each_label_stands_by_its_point_and_each_map_fills_its_frame(sheet):
    names, figures = zip(*example_figures(), strict=True)
    assert {"dam", "tunnel-breakthrough", "line-fit", "similarity", "resection", "track-radius"} <= set(names)
    sheet.show(figures)
    for width, height, size in ((640, 440, 12), (370, 420, 12), (900, 480, 16)):  # a page, a phone, and Present
        sheet.page.evaluate(
            """size => Bokeh.documents.flatMap(page => [...page.all_models]).filter(model => model.type == "Text")
              .forEach(model => { model.text_font_size = {value: `${size}px`} })""",
            size,
        )
        for name, figure, plot in zip(names, figures, sheet.painted(width, height), strict=True):
            boxes, unnamed = checked_labels(plot)
            assert boxes, name
            assert not unnamed, (name, width)
            assert all(inside(word["box"], [0, 0, *plot["size"]]) for word in plot["captions"]), (name, width)
            if figure.match_aspect:
                assert plot["scales"][0] == pytest.approx(plot["scales"][1], rel=1e-3), name
            if figure.match_aspect and figure.name != "sketch":  # which leaves room to drag its points
                frame, drawn = np.reshape([plot["frame"], plot["drawn"]], (2, 2, 2))
                assert inside(plot["drawn"], plot["frame"]), name
                assert (np.ptp(drawn, axis=0) / np.ptp(frame, axis=0)).max() > 0.85, name


def test_the_dams_names_stand_on_their_own_arrows_also_after_a_zoom(sheet):
    sheet.show(figures_of(tribrach.load("dam").run(200), ["displacements"]))
    for zoomed in (False, True):
        [plot] = sheet.painted()
        (boxes, unnamed), texts = checked_labels(plot), plot["labels"]["texts"]
        points, tips = np.array(plot["labels"]["points"]), np.array(plot["labels"]["tips"])
        arrows = points[:, None] + np.linspace(0, 1, 50)[:, None] * (tips - points)[:, None]
        assert texts[np.hypot(*(tips - points).T).argmax()] == "P7"
        for name in ("P5", "P6", "P7", "P8"):
            assert texts[np.argmin([gaps(boxes[name], arrow).min() for arrow in arrows])] == name
        assert not unnamed
        assert ("R3" in boxes) != zoomed
        sheet.page.mouse.move(*points[texts.index("P7")])
        sheet.page.mouse.wheel(0, -400)


def crowd(random, count):
    """Clusters, a tight row and points that coincide, some with arrows, under names of any length."""
    centres = random.uniform(0, 1000, (random.integers(1, 6), 2)) * [1, random.choice([0.02, 0.3, 1, 5])]
    places = centres[random.integers(len(centres), size=count)] + random.normal(
        0, random.choice([5, 50, 300]), (count, 2)
    )
    places[: count // 4] = centres[0] + np.arange(count // 4)[:, None] * random.normal(0, 10, 2)
    places[-1] = places[-2]
    names = [f"{k}:" + "M" * random.choice([0, 0, 0, 2, 6, 40]) for k in range(count)]
    tips = places + random.choice([np.nan, 40]) * random.normal(size=places.shape)
    plot = new_figure("")
    equal_axes(plot)(*places.T)
    Labels(plot).show(*places.T, names, tips=tuple(tips.T), first=np.arange(count) == count // 2)
    set_type(plot, large=bool(random.integers(2)))
    return plot


def test_labels_keep_the_rule_in_any_crowd(sheet):
    random = np.random.default_rng(21)
    counts = [*random.integers(4, 13, 8), *random.integers(13, 100, 14), 400, 3000]
    sheet.show([crowd(random, count) for count in counts])
    for size in ((640, 440), (330, 300)):
        for count, plot in zip(counts, sheet.painted(*size), strict=True):
            boxes, unnamed = checked_labels(plot)
            assert boxes
            assert not unnamed or count > 12 or size[0] < 640


def test_a_long_name_leaves_a_plot_its_room_and_nothing_is_clipped(sheet, tmp_path):
    long = "Pillar_" + "beside_the_old_spillway_" * 3 + "7"
    for name in ("dam.toml", "dam-1.gkf", "dam-2.gkf"):
        text = (EXAMPLES / name).read_text(encoding="utf-8")
        (tmp_path / name).write_text(text.replace('"P7"', f'"{long}"'), encoding="utf-8")
    inputs = {long: {"value": "1 m", "sigma": "1 mm"}, "b": {"value": "2 m", "sigma": "1 mm"}}
    formula = tribrach.Study(
        {"inputs": inputs, "outputs": {f"{long}_sum": f"{long} + b", f"{long}_gap": f"b - {long}"}}
    )
    figures = figures_of(tribrach.load(tmp_path / "dam.toml").run(200), ["displacements", "verdicts"])
    network = tribrach.load(tmp_path / "dam-1.gkf").run(200)
    figures += figures_of(network, ["map", "cloud", "quantiles", "histogram", "influences"], f"{long}.x")
    figures += figures_of(formula.run(500, sobol=True), ["sobol", "budget", "region", "answers"])
    sheet.show(figures)
    for width, height in ((640, 320), (370, 320)):
        for plot in sheet.painted(width, height):
            (left, top, right, bottom), words = plot["frame"], plot["captions"]
            assert right - left > 0.55 * width
            assert bottom - top > 0.45 * height
            assert any("Pil" in word["text"] for word in words + (plot["labels"] or {}).get("words", []))
            assert not [word for word in words if not inside(word["box"], [0, 0, width, height])]
            assert not [(a, b) for a, b in combinations(words, 2) if overlap(a["box"], b["box"])]
