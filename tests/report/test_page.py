import base64
import json
import re
import struct
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from support.planted_fits import fit_of, random_model
from support.traces import simulated

import gemfold
from gemfold import GEM, Backbone, Bins, ContactMap, InputError, Region, fit_distances, reconstruct
from gemfold.analysis.verdict import judge
from gemfold.contacts.layered import LayeredMap, LayerSums
from gemfold.contacts.maps import Source
from gemfold.contacts.notation import parse_locus
from gemfold.model import planted
from gemfold.report.page.loci import read_tracks
from gemfold.report.views import view_of

MARKUP = "</script><!--<b id=x>&amp;\"'{{7*7}}%{z}"
LOOPED = GEM(Backbone.chain(40), [(3, 5), (10, 30), (20, 21)], [0.3, 0.2, 5.0])


def render_page(fit, data):
    return view_of(fit).page(data)


def embedded(page):
    return json.loads(re.search(r'<script id="fit"[^>]*>(.*?)</script>', page)[1])


def unpack(text):
    return np.frombuffer(base64.b64decode(text), "<f4")


def test_a_large_map_is_shown_as_block_means(monkeypatch):
    monkeypatch.setattr("gemfold.report.page.MAX_PIXELS", 10)
    mask = np.ones((40, 40), dtype=bool)
    mask[:6] = mask[:, :6] = False
    fit, target = fit_of(LOOPED, mask=mask)
    page = render_page(fit, target)
    maps = {each["name"]: each["values"] for each in embedded(page)["maps"]}
    expected = np.ma.array(target.values, mask=~mask).reshape(10, 4, 10, 4).mean(axis=(1, 3)).filled(np.nan)
    np.testing.assert_allclose(unpack(maps["data"]), expected.ravel(), rtol=1e-6)
    assert np.nanmax(np.abs(unpack(maps["difference"]))) == 0
    assert np.isfinite(unpack(maps["model"])).all()
    assert "mean of 4 &times; 4 bins" in page


def test_short_couplings_are_not_listed_as_loops():
    assert embedded(render_page(*fit_of(LOOPED)))["loops"] == [[10, 30]]


def test_the_scale_of_a_small_maps_differences_is_not_set_by_its_diagonal():
    fit, target = fit_of(LOOPED)
    steps = np.abs(np.subtract.outer(*[np.arange(40)] * 2))
    page = render_page(fit, replace(target, values=target.values - np.where(steps < 2, 0.3, 0.0017)))
    assert embedded(page)["maps"][2]["high"] == pytest.approx(0.002)


def test_another_map_is_refused():
    with pytest.raises(InputError, match="other bins"):
        render_page(fit_of(LOOPED)[0], fit_of(random_model(0))[1])


GENES = f"1\t1101000\t1160000\tAlpha\t0\t+\n1\t1200000\t1329000\t{MARKUP.replace(' ', '')}\t0\t-\n"
GENES += "1\t1010000\t1011000\tTwice\t0\t+\n1\t1050000\t1051000\tTwice\t0\t+\n"
METHODS = ("positive", "spatial", "microscopy")
# So short a simulated map may get a warning, which the page then shows.
pytestmark = pytest.mark.filterwarnings("ignore::gemfold.errors.GemfoldWarning")


class Page(NamedTuple):
    tab: Any
    fit: gemfold.Fit


def counts():
    """Simulated, with a gap from 1.2 to 1.24 Mb."""
    bins = Bins((Region("chr1", 10**6, 1_400_000),), 10_000)
    return ContactMap(bins, planted.planted_counts()[120:160, 120:160], source=Source(simulated=True))


def make_page(name, folder):
    if name == "positive":
        fit, data = fit_of(LOOPED)
        return fit, render_page(fit, replace(data, values=0.9 * data.values))
    if name == "rings":
        fit, data = fit_of(random_model(5), [MARKUP, "<b>2</b>", "染色体"])
        words = {
            "source": Source(MARKUP, notes=(MARKUP,)),
            "details": {MARKUP: MARKUP},
            "warnings": (MARKUP,),
        }
        return fit, render_page(replace(fit, **words), data)
    if name == "microscopy":
        measured = simulated(beads=[0, 1, 2, 4, 5, 6, 7, 8]).median_distances()
        return (fit := fit_distances(measured)), render_page(fit, measured)
    data = counts()
    if name == "layered":
        sums, pixels = LayerSums(data.bins, 4), np.triu_indices(40)
        sums.add(*pixels, data.values[pixels])
        data = LayeredMap(data.bins, sums.band, sums.blocks, 4, sums.sums)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("gemfold.report.page.loci.MOST_HELD", 8)
            patch.setattr("gemfold.report.page.loci.MOST_NEAR", 6 * 40)
            return (fit := reconstruct(data, model="spatial")), render_page(fit, data)
    fit = replace(reconstruct(data, model="spatial"), bead_size=80.0)
    (folder / "genes.bed").write_text(GENES)
    (folder / "mark.bedgraph").write_text("chr1\t1000000\t1100000\t0.5\nchr1\t1100000\t1300000\t7.5\n")
    tracks = read_tracks(
        fit.bins, [str(folder / "genes.bed")], color_by=f"<i>mark={folder / 'mark.bedgraph'}"
    )
    return fit, view_of(fit).page(data, tracks)


@pytest.fixture(scope="module")
def pages(browser, tmp_path_factory):
    """Opens each page once."""
    folder, problems = tmp_path_factory.mktemp("pages"), []

    @cache
    def load(name):
        tab, file = browser.new_page(), folder / f"{name}.html"
        own = ("data:", "blob:", file.as_uri())
        tab.on("pageerror", lambda error: problems.append(error))
        tab.on("console", lambda message: message.type == "error" and problems.append(message.text))
        tab.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
        fit, text = make_page(name, folder)
        file.write_text(text, encoding="utf-8")
        tab.goto(file.as_uri())
        tab.wait_for_selector("body.drawn")
        return Page(tab, fit)

    return load, problems


@pytest.fixture
def show(pages):
    """Gives a page, and afterwards checks that it raised no error and asked for nothing."""

    def to_front(name):
        pages[0](name).tab.bring_to_front()  # the timers of other tabs are slowed
        return pages[0](name)

    yield to_front
    assert not pages[1]


def point_at(tab, selector, across=0.5, down=0.5):
    box = tab.evaluate(
        """selector => {
            const found = document.querySelector(selector);
            found.scrollIntoView({block: "center"});
            const box = found.getBoundingClientRect().toJSON();
            return new Promise(done => requestAnimationFrame(() => done(box)));
        }""",
        selector,
    )
    x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
    tab.mouse.move(x, y)
    return x, y


def drag(tab, selector):
    x, y = point_at(tab, selector)
    tab.mouse.down()
    tab.mouse.move(x + 70, y + 60, steps=2)
    tab.mouse.up()


def ask(tab, first, second=""):
    tab.evaluate("texts => texts.forEach((text, end) => inputs[end].value = text)", [first, second])
    tab.press("#second", "Enter")
    return tab.inner_text("#answer")


def predicted(fit, first, second):
    """The median and its interval, from the table of ``gemfold predict pairs``."""
    loci = (f"{fit.bins.chroms[bead]}:{fit.bins.starts[bead]}" for bead in (first, second))
    return gemfold.predict_pairs(fit, *loci).filter(regex="^distance").to_numpy(float)[0]


def read_out(text):
    """The distance and the interval in a text, and their unit."""
    median, unit, *ends = re.search(
        r"distance (\S+) (\w+) \((?:90% interval (\S+) to (\S+) \2|no)", text
    ).groups()
    return [float((each or "nan").replace(",", "")) for each in (median, *ends)], unit


def rounded(values):
    return pytest.approx([float(f"{value:.3g}") for value in values], nan_ok=True)


@pytest.mark.parametrize("name", METHODS)
def test_the_page_opens_on_the_verdict(show, name):
    tab, fit = show(name)
    assert tab.inner_text("main > section:first-of-type h2") == judge(fit).headline
    assert tab.evaluate(
        "document.querySelector('#verdict').offsetTop < document.querySelector('.figures').offsetTop"
    )
    assert "Distances between loci" in tab.inner_text("#verdict")
    gap = f"{fit.bins.chroms[3]}:{fit.bins.starts[3]:,}-{fit.bins.ends[3]:,}"
    named = {"positive": "No stretch is masked", "spatial": "chr1:1,200,000-1,240,000", "microscopy": gap}
    assert named[name] in tab.inner_text("#gaps")


@pytest.mark.parametrize("name", METHODS)
def test_a_typed_or_clicked_pair_has_the_distance_and_interval_of_predict(show, name):
    tab, fit = show(name)
    chrom, starts = fit.bins.chroms[0], fit.bins.starts
    found = read_out(ask(tab, f"{chrom}:{starts[7] + 1:,}", f"{(starts[1] + 1000) / 1e6} Mb"))
    assert found == (rounded(predicted(fit, 7, 1)), "b" if name == "positive" else "nm")
    assert np.isnan(found[0][1]) == (name == "positive")
    tab.click("#find [type=reset]")
    n = len(fit.bins)
    tab.mouse.click(*point_at(tab, "#model .nsewdrag", 6.5 / n, 2.5 / n))
    tab.wait_for_selector("#answer .result")
    assert read_out(tab.inner_text("#answer"))[0] == rounded(predicted(fit, 2, 6))


@pytest.mark.parametrize("name", ["spatial", "microscopy", "layered"])
def test_every_pair_that_a_page_gives_is_that_of_predict(show, name):
    tab, fit = show(name)
    table = gemfold.predict_pairs(fit, pd.DataFrame(fit.bins.loci(), columns=["chrom", "start", "end"]))
    asked = table[["bin1", "bin2"]].to_numpy(int).tolist()
    found = pd.DataFrame(tab.evaluate("pairs => pairs.map(pair => distanceOf(...pair))", asked))
    held = (found[["first", "second"]].to_numpy() == asked).all(axis=1)
    assert held.all() == (name != "layered") and held.sum() > len(fit.bins)
    np.testing.assert_allclose(
        found[held][["median", "low", "high"]], table[held].filter(regex="^distance"), 1e-5
    )


def test_genes_are_typed_by_name_and_slips_are_explained(show):
    tab, fit = show("spatial")
    answer = ask(tab, " alpha", odd := MARKUP.replace(" ", ""))
    assert read_out(answer)[0] == rounded(predicted(fit, 10, 32)) and odd in answer  # at their start sites
    assert "in 2 bins" in ask(tab, "Twice") and "Did you mean Alpha?" in ask(tab, "alph")
    assert "outside the model" in ask(tab, "chr2:1.1M") and "no position" in ask(tab, "chr1:1.1.M")
    assert "too close" in ask(tab, "Alpha", "1:1105kb") and "only guesses" in ask(tab, "1.21M", "Alpha")
    ask(tab, "chr1:1.1-1.2 Mb")
    assert tab.evaluate("element('data').layout.xaxis.range") == pytest.approx([1.1, 1.2])
    tab.click("#find [type=reset]")


def test_positions_are_read_as_the_commands_read_them(show):
    typed = [
        "5,000",
        "1.5M",
        "134.605Mb",
        "200-225 kb",
        "1-2M",
        "5000-2M",
        "29.4\u201329.5 Mb",
        "1e6",
        "1 200 000",
    ]
    typed += ["10..20", "5bp-7k", "1_000"]
    found = show("spatial").tab.evaluate("texts => texts.map(parseSpan)", typed)
    assert found == [list(parse_locus(text)[1:]) for text in typed]


def test_tooltips_give_units_and_enrichment_is_the_models(show):
    tab, fit = show("spatial")
    point_at(tab, "#distances .nsewdrag", 30.5 / 40, 5.5 / 40)
    tip = tab.wait_for_selector("#tip").inner_text()
    assert read_out(tip) == (rounded(predicted(fit, 5, 30)), "nm") and "chr1:1,300,000-1,310,000" in tip
    shown = np.array(tab.evaluate("element('distances').data[0].z"), dtype=float)
    assert np.array_equal(np.isnan(shown), ~np.outer(~fit.in_gap, ~fit.in_gap))
    bands = tab.evaluate("element('visibility').layout.shapes.map(shape => [shape.x0, shape.x1])")
    assert bands == [pytest.approx([1.2, 1.24])]
    assert "Enrichment in the model" in render_page(*fit_of(replace(LOOPED, k=[-0.01, 1, 5])))
    tab = show("microscopy").tab
    point_at(tab, "#data .nsewdrag", 0.95, 0.05)
    assert re.search(r"Measured median distance: [\d,.]+ nm", tab.wait_for_selector("#tip").inner_text())


@pytest.mark.parametrize("name", METHODS)
def test_maps_zoom_together_and_a_double_click_leaves_no_band(show, name):
    tab = show(name).tab
    ranges = "() => mapPlots.map(({layout}) => [...layout.xaxis.range, ...layout.yaxis.range])"
    whole = tab.evaluate(ranges)
    assert whole[0][:2] == pytest.approx(
        tab.evaluate("[element('data').data[0].x[0], element('data').data[0].x.at(-1)]")
    )
    answer = tab.inner_text("#answer")
    drag(tab, "#model .nsewdrag")
    tab.wait_for_function(f"() => element('data').layout.xaxis.range[0] > {whole[0][0]}")
    tab.mouse.dblclick(*point_at(tab, "#model .nsewdrag", 0.7, 0.2))
    tab.wait_for_timeout(400)  # for a click that should not come
    np.testing.assert_allclose(tab.evaluate(ranges), whole)
    assert tab.inner_text("#answer") == answer
    ticks = tab.locator("#difference .colorbar text")
    assert re.fullmatch(r"\u2212[\d.]+%? .*0%? .*\+[\d.]+%?", " ".join(ticks.all_text_contents()))


@pytest.mark.parametrize(("name", "what"), [("spatial", "distances"), ("microscopy", "structure")])
def test_a_saved_picture_is_large_labelled_and_well_named(show, name, what):
    tab, fit = show(name)
    tab.evaluate(SPY)
    with tab.expect_download() as saved:
        tab.click(f"[data-save={what}]")
    assert min(struct.unpack(">2I", Path(saved.value.path()).read_bytes()[16:24])) > 2000
    place = str(fit.bins).replace(",", "").replace(":", "_")
    assert re.fullmatch(
        rf"{place}_\d+kb_(simulated_)?spatial_{what}(_1)?\.png", saved.value.suggested_filename
    )
    words = " ".join(tab.evaluate("written"))
    assert str(fit.bins) in words and "spatial model" in words and "nm" in words


#: Collects the words that are put into pictures.
SPY = """() => {
    window.written = [];
    if (window.spying) return;
    window.spying = true;
    const [pen, toImage] = [CanvasRenderingContext2D.prototype, Plotly.toImage];
    const fillText = pen.fillText;
    pen.fillText = function (...given) { written.push(given[0]); fillText.apply(this, given); };
    Plotly.toImage = (plot, size) => written.push(JSON.stringify(plot.layout.title)) && toImage(plot, size);
}"""


@pytest.mark.parametrize("name", METHODS)
def test_the_structure_turns_zooms_resets_and_names_its_beads(show, name):
    tab, fit = show(name)

    def points():
        return np.array(tab.evaluate("view.points"))

    first, structure = points(), gemfold.sample(fit)[0]
    scale = np.ptp(first[:, 0]) / np.ptp(structure[:, 0])
    np.testing.assert_allclose(
        np.diff(first[:, :2], axis=0), scale * np.diff(structure[:, :2], axis=0), atol=0.01
    )
    point_at(tab, "#structure")
    tab.mouse.wheel(0, -300)
    tab.wait_for_function("() => view.zoom > 1")
    assert np.ptp(points()[:, 0]) > 1.5 * np.ptp(first[:, 0])
    drag(tab, "#structure")
    assert np.abs(points()[:, 2] - first[:, 2]).max() > 0.1
    tab.click("#reset")
    np.testing.assert_allclose(points(), first)

    size = np.array(tab.evaluate("[element('structure').clientWidth, element('structure').clientHeight]"))
    front = first[:, 2].argmax()
    point_at(tab, "#structure", *first[front, :2] / size)
    assert f"{fit.bins.starts[front]:,}-{fit.bins.ends[front]:,}" in tab.inner_text("#tip")
    tab.evaluate(SPY)
    ask(tab, *(labels := [f"{fit.bins.chroms[0]}:{fit.bins.starts[bead]:,}" for bead in (2, 6)]))
    assert set(labels) <= set(tab.evaluate("written"))


def test_a_click_on_a_loop_labels_its_anchors(show):
    tab = show("positive").tab
    tab.evaluate(SPY)
    tab.click("#loops tbody tr")
    assert {"chr1:1,100,000", "chr1:1,300,000"} <= set(tab.evaluate("written"))
    first = tab.evaluate("view.points")
    tab.click("#next")
    assert tab.evaluate("view.points") != first
    tab.evaluate("view.structure = 0; drawStructure()")


def test_the_structure_is_coloured_by_a_track(show):
    tab = show("spatial").tab
    assert tab.locator("#colour option").all_text_contents() == ["position", "<i>mark", "genes"]
    colours = np.array(tab.evaluate("view.colouring.colours"))
    assert [len(np.unique(part, axis=0)) for part in np.split(colours, [10, 30])] == [1, 1, 1]
    assert colours[10].sum() < colours[0].sum() < colours[30].sum() == 3 * 255
    assert np.flatnonzero(tab.evaluate("guessed")).tolist() == [20, 21, 22, 23]
    tab.select_option("#colour", "position")
    assert len(np.unique(tab.evaluate("view.colouring.colours"), axis=0)) == 40
    tab.select_option("#colour", index=1)


def test_a_model_in_layers_says_what_is_shown(show):
    tab, fit = show("layered")
    said = " ".join(tab.inner_text("#verdict").split())
    assert "has 40 bins of 10 kb, and is drawn here in 10 bins of 40 kb" in said and "--region" in said
    assert "4 of 40 bins" in said and "chr1:1,200,000-1,240,000" in said
    near = ask(tab, "1.09M", "1.03M")
    assert read_out(near)[0] == rounded(predicted(fit, 3, 9)) and "nearby" not in near
    far = ask(tab, "1.03M", "1.36M")
    assert "nearest that it has is chr1:1,020,000-1,030,000 with chr1:1,370,000-1,380,000" in far
    assert read_out(far)[0] == rounded(predicted(fit, 2, 37)) and "up to 60 kb apart" in far
    unlike = ask(tab, "1.04M", "1.11M")
    assert "Median" not in unlike and "predict DIR pair chr1:1040000 chr1:1110000" in unlike


def test_several_rings_with_markup_in_their_names_in_a_narrow_window(show):
    tab, fit = show("rings")
    assert tab.inner_text("h1").startswith(MARKUP) and MARKUP in tab.inner_text(".doubts")
    assert tab.locator("#data .ytick text").all_text_contents() == [MARKUP, "<b>2</b>", "染色体"]
    assert tab.evaluate("bonds.length") == len(fit.bins)
    answer = ask(tab, f"{MARKUP}:1M", "染色体:1M")
    assert "different chains" in answer and MARKUP in answer and tab.locator("#x").count() == 0
    tab.set_viewport_size({"width": 380, "height": 700})
    tab.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth", timeout=30_000)


def test_the_held_out_error_is_shown():
    fit, target = fit_of(LOOPED)
    scores = {"sqrt_lse_offdiag": 0.0123, "baseline": {"sqrt_lse_offdiag": 0.0456}}
    page = render_page(replace(fit, details={"held_out": scores}), target)
    assert ">0.0123<" in page and "itself: 0.0456" in page


def test_two_regions_of_one_chromosome_are_told_apart():
    fit, target = fit_of(GEM(Backbone((4, 4))))
    bins = Bins((Region("chr1", 10**6, 1_040_000), Region("chr1", 2_500_000, 2_540_000)), 10_000)
    chains = embedded(render_page(replace(fit, bins=bins), replace(target, bins=bins)))["chains"]
    assert [chain["label"] for chain in chains] == ["chr1:1-1.04M", "chr1:2.5-2.54M"]
