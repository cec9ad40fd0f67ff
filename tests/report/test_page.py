import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support.planted_fits import fit_of, random_model
from support.traces import simulated

from gemfold import GEM, Backbone, Bins, InputError, Predictions, Region, fit_distances, reconstruct
from gemfold.contacts.maps import Source
from gemfold.contacts.normalize import as_contacts
from gemfold.model import planted
from gemfold.report.views import view_of

MARKUP = "</script><!--<b id=x>&amp;\"'{{7*7}}%{z}"
NO_WEBGL = """{
    const usual = HTMLCanvasElement.prototype.getContext;
    HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
        return kind === '2d' ? usual.call(this, kind, ...rest) : null;
    };
}"""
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
    maps = embedded(page)["maps"]
    expected = np.ma.array(target.values, mask=~mask).reshape(10, 4, 10, 4).mean(axis=(1, 3)).filled(np.nan)
    np.testing.assert_allclose(unpack(maps["data"]), expected.ravel(), rtol=1e-6)
    assert np.nanmax(np.abs(unpack(maps["difference"]))) == 0
    assert np.isfinite(unpack(maps["model"])).all()
    assert "mean of 4 &times; 4 bins" in page


def test_short_couplings_are_not_listed_as_loops():
    assert embedded(render_page(*fit_of(LOOPED)))["couplings"] == [[10, 30]]


def test_caveats_appear_only_when_they_apply():
    fit, target = fit_of(LOOPED)
    assert '<ul class="caveats">' not in render_page(fit, target)
    page = render_page(replace(fit, converged=False, n_empty=2, source=Source(notes=("merged",))), target)
    assert all(words in page for words in ("did not converge", "(2 of 40) are masked", "Input: merged."))


def test_another_map_is_refused():
    with pytest.raises(InputError, match="other bins"):
        render_page(fit_of(LOOPED)[0], fit_of(random_model(0))[1])


@pytest.fixture
def show(browser, tmp_path):
    """Opens a fit's page, and afterwards checks that it raised no error and asked for nothing."""
    tab, file, errors, requests = browser.new_page(), tmp_path / "fit.html", [], []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.on("console", lambda message: message.type == "error" and errors.append(message.text))
    tab.on("request", lambda request: requests.append(request.url))

    def open_page(fit, target, before=""):
        file.write_text(render_page(fit, target), encoding="utf-8")
        tab.add_init_script(before)
        tab.goto(file.as_uri())
        tab.wait_for_selector("body.drawn")
        return tab

    yield open_page
    tab.close()
    assert not errors
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [file.as_uri()]


def drag(tab, selector):
    tab.locator(selector).scroll_into_view_if_needed()
    box = tab.locator(selector).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    tab.mouse.move(x, y)
    tab.mouse.down()
    tab.mouse.move(x + 70, y + 60, steps=3)
    tab.mouse.up()


def test_plots_are_drawn_and_answer_the_mouse(show):
    fit, target = fit_of(LOOPED)
    tab = show(fit, target)
    assert tab.locator(".map .hm image").count() == 3
    assert tab.locator("#scaling .scatterlayer .point").count() == 39
    shown = tab.evaluate("element('data').data[0]")
    np.testing.assert_allclose(shown["z"], np.log10(target.values).clip(shown["zmin"]), atol=1e-6)
    np.testing.assert_allclose(shown["x"], np.linspace(1, 1.4, 41))

    drag(tab, "#data")
    tab.wait_for_function("() => element('model').layout.xaxis.range[0] > 1.1")
    tab.locator("#data").dblclick()
    tab.wait_for_function("() => element('model').layout.xaxis.range[0] < 1.001")

    eye = "element('structure').layout.scene.camera.eye"
    before, picture = tab.evaluate(eye), tab.locator("#structure canvas").screenshot()
    drag(tab, "#structure")
    tab.wait_for_function(f"() => Math.abs({eye}.x - {before['x']}) > 0.05")
    assert tab.locator("#structure canvas").screenshot() != picture

    first = tab.evaluate("element('structure').data[0].x")
    tab.click("#next")
    tab.click("#couplings tbody tr")
    chain, marked = tab.evaluate("element('structure').data.map(trace => trace.x)")
    assert chain != first
    assert marked == [chain[10], chain[30]]


def test_several_rings_with_markup_in_their_names(show):
    model = random_model(5)
    mask = np.ones((model.n_beads,) * 2, dtype=bool)
    mask[2] = mask[:, 2] = False
    fit, target = fit_of(model, [MARKUP, "<b>2</b>", "染色体"], mask)
    tab = show(replace(fit, source=Source(MARKUP, notes=(MARKUP,)), details={MARKUP: MARKUP}), target)
    assert tab.locator("#x").count() == 0
    assert tab.inner_text("h1").startswith(MARKUP)
    assert tab.locator("#data .ytick text").all_text_contents() == [MARKUP, "<b>2</b>", "染色体"]
    points = tab.evaluate("element('structure').data.map(trace => trace.x.length)")
    assert points[:3] == [length + 1 for length in model.backbone.lengths]


def test_a_bare_chain_without_webgl(show):
    tab = show(*fit_of(GEM(Backbone.chain(3))), before=NO_WEBGL)
    assert tab.locator("#structure .scatterlayer .point").count() == 3
    assert "WebGL" in tab.inner_text("#handling")


def test_a_spatial_fit_shows_its_distances_and_visibilities(show):
    data = as_contacts(planted.planted_counts()[120:160, 120:160])
    fit = reconstruct(data, model="spatial")
    tab = show(fit, fit.target(data))
    distances = np.array(tab.evaluate("element('distances').data[0].z"), dtype=float)
    seen = np.outer(~fit.masked, ~fit.masked)
    np.testing.assert_allclose(
        distances, np.where(seen, Predictions(fit).mean_distances(), np.nan), rtol=1e-5
    )
    shown = np.array(tab.evaluate("element('visibility').data[0].y"), dtype=float)
    np.testing.assert_allclose(shown[~fit.masked], fit.visibility[~fit.masked], rtol=1e-5)
    assert tab.evaluate("element('visibility').layout.shapes.map(s => [s.x0, s.x1])") == [[19.5, 23.5]]
    assert "Threshold" not in tab.inner_text("main")


def test_the_page_of_a_fit_to_traces_draws_its_medians(show):
    measured = replace(simulated(beads=[0, 1, 2, 4]).median_distances(), source=Source(MARKUP[9:]))
    tab = show(fit_distances(measured), measured, NO_WEBGL)
    shown = np.array(tab.evaluate("document.getElementById('data').data[0].z"), dtype=float)
    np.testing.assert_allclose(np.delete(np.delete(shown, 3, 0), 3, 1), measured.matrix(), atol=0.05)
    assert tab.locator(".js-plotly-plot").count() == 6 and not tab.locator("#x").count()


def test_beads_in_a_gap_are_marked_in_the_structure(show):
    mask = np.ones((40, 40), dtype=bool)
    mask[:6] = mask[:, :6] = False
    tab = show(*fit_of(LOOPED, mask=mask))
    beads = tab.evaluate("element('structure').data[0]")
    assert [size < beads["marker"]["size"][-1] for size in beads["marker"]["size"]] == [True] * 6 + [
        False
    ] * 34
    assert ["no data" in label for label in beads["text"]] == [True] * 6 + [False] * 34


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
