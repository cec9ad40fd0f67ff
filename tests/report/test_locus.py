from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.planted_fits import fit_of
from support.runs import ROOT

import gemfold
from gemfold import GEM, Backbone, GemfoldWarning, InputError
from gemfold.cli import main
from gemfold.config.settings import load_settings
from gemfold.io.archive import save_contacts
from gemfold.model.ensemble import DenseEnsemble
from gemfold.report import locus_model
from gemfold.runner.fitting import draw_locus
from gemfold.studies.plans import plan_plots


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locus")
    assert main(["example", str(folder / "simulated.mcool")]) == 0
    data = gemfold.read_contacts(folder / "simulated.mcool", "chrSim:1M-3M", resolution="50kb")
    gemfold.save_fit(gemfold.reconstruct(data, model="spatial"), folder / "fit" / "model.npz")
    (folder / "genes.bed").write_text("Sim 1600000 1900000 $A<b>$ 0 -\nSim 1700000 1710000 BETA 0 +\n")
    (folder / "loops.bedpe").write_text("chrSim 1600000 1610000 chrSim 2000000 2010000\n")
    (folder / "ctcf.narrowPeak").write_text("chrSim 1600000 1600300 . 9 . 7.5 -1 2 150\n")
    (folder / "x.bedGraph").write_text("chrSim 1000000 1800000 -0.5\nchrSim 1800000 3000000 2.5\n")
    return folder, data


def axes():
    return Figure().subplots()


def value_at(panel, first, second):
    """What the cell above the middle of two positions, at the height of their separation, shows."""
    corners = panel.collections[0].get_coordinates()
    centres = (corners[:-1, :-1] + corners[1:, 1:]) / 2
    nearest = np.abs(centres - [(first + second) / 2, second - first]).sum(axis=-1).argmin()
    return panel.collections[0].get_array().ravel()[nearest]


def test_the_maps_show_each_pair_in_its_place(files):
    folder, data = files
    fit, pair = gemfold.load_fit(folder / "fit"), (1_625_000, 2_025_000)
    (row,) = gemfold.predict_pairs(fit, *map(str, pair), bead_size=200).itertuples()
    distances = gemfold.plot_distances(fit, "chrSim:1.5M-2.5M", bead_size=200, ax=(given := axes()))
    assert distances is given and given.get_xlim() == (1.5e6, 2.5e6)
    assert value_at(distances, *pair) == pytest.approx(row.distance_nm)
    even = data.values[12, 20] / fit.visibility[12] / fit.visibility[20]
    assert value_at(gemfold.plot_contacts(fit, "chrSim:1.5M-2.5M", ax=axes()), *pair) == pytest.approx(even)
    curve = gemfold.plot_viewpoint(fit, str(pair[0]), bead_size=200, ax=axes()).lines[0]
    assert dict(curve.get_xydata())[pair[1]] == pytest.approx(row.distance_nm)
    layered = gemfold.read_contacts(folder / "simulated.mcool", "chrSim", resolution="50kb", layered=True)
    assert value_at(gemfold.plot_contacts(fit, data=layered, ax=axes()), *pair) == pytest.approx(even)
    for change, message in (({"location": "gone.cool"}, "not here"), ({"sha256": "0"}, "has changed")):
        with pytest.warns(GemfoldWarning, match=message):
            own = gemfold.plot_contacts(replace(fit, source=replace(fit.source, **change)), ax=axes())
        assert value_at(own, *pair) == pytest.approx(fit.ensemble.contact_probabilities()[12, 20])


def test_a_long_region_asks_for_few_beads(files, monkeypatch):
    monkeypatch.setattr(locus_model, "_MOST_STEPS", 20)
    monkeypatch.setattr(locus_model, "_MOST_READ", 20)
    model = GEM(Backbone.chain(100))
    fit = replace(fit_of(model)[0], model=DenseEnsemble(model.backbone, model.covariance()))
    monkeypatch.delattr(DenseEnsemble, "covariance")
    panel = gemfold.plot_distances(fit, ax=axes())
    assert panel.collections[0].get_array().shape == (20, 20)
    assert value_at(panel, 1_025_000, 1_425_000) == pytest.approx(0.88806 * 40**0.5, rel=1e-4)
    panel = gemfold.plot_contacts(gemfold.load_fit(files[0] / "fit"), ax=axes())
    assert panel.collections[0].get_array().shape == (20, 20)


@pytest.mark.filterwarnings("ignore:.*has room for")
@pytest.mark.parametrize("count", [30, 150])
def test_names_of_genes_do_not_collide(count):
    random = np.random.default_rng(count)
    starts = random.integers(-20_000, 990_000, count).clip(0)
    genes = pd.DataFrame(
        {"chrom": "chr1", "start": starts, "end": starts + random.integers(1000, 50_000, count)}
    )
    genes = genes.assign(name=["W" * (k % 9) + str(k) for k in range(count)], strand="-")
    panel = gemfold.plot_track(genes, "chr1:0-1M", ax=axes())
    panel.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in panel.texts]
    assert len(boxes) >= 30
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(panel.bbox.x0 - 2 <= box.x0 and box.x1 <= panel.bbox.x1 + 2 for box in boxes)


@pytest.mark.parametrize(
    ("name", "width", "strand", "named"),
    [
        ("{0}{0}C", 1, "+", True),
        ("G{1}", 900, "-", True),
        ("peak_{1}", 900, ".", False),
        ("CTCF", 19, "+", False),
    ],
)
def test_which_tracks_are_named(name, width, strand, named):
    starts = np.arange(26) * 10_000
    names = [name.format(chr(65 + k), k) for k in range(26)]
    track = pd.DataFrame(
        {"chrom": "1", "start": starts, "end": starts + width, "name": names, "strand": strand}
    )
    assert len(gemfold.plot_track(track, "chr1:0-260k", ax=axes()).texts) == 26 * named


def test_the_command_writes_text_as_text(files, monkeypatch, capsys):
    monkeypatch.chdir(files[0])
    tracks = "--track Genes=genes.bed ctcf.narrowPeak --track x.bedGraph loops.bedpe"
    assert main(f"plot fit --region chrSim:1.5M-2.5M {tracks} --viewpoint beta -o a.svg a.pdf".split()) == 0
    assert "warning" not in capsys.readouterr().err
    texts = {each.text for each in ElementTree.parse("a.svg").iter("{http://www.w3.org/2000/svg}text")}
    assert {"$A<b>$", "Genes", "ctcf", "loops", "from BETA", "90% interval", "Measured contacts"} <= texts
    assert any(text.startswith("Simulated data") for text in texts)
    pdf = (files[0] / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/ToUnicode" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"region": "chrSim:4M-5M"}, "less than two bins"),
        ({"region": "chr7"}, "no chromosome"),
        ({"output": "a.jpg"}, r"\.pdf"),
        ({"tracks": [3]}, "type int .* DataFrame"),
        ({"viewpoint": "MYC"}, "Nothing in the tracks"),
    ],
)
def test_bad_requests(options, message, files):
    with pytest.raises(InputError, match=message):
        gemfold.plot_locus(gemfold.load_fit(files[0] / "fit"), **options)


def test_the_workflow_finds_tracks_beside_its_config(files, tmp_path):
    folder, data = files
    (folder / "regions.tsv").write_text("region\tsource\tmodel\nmine\tsimulated.mcool\tspatial\n")

    def planned(**entry):
        config = {"name": "x", "regions": "regions.tsv", "plots": {"beta": {"row": "mine", **entry}}}
        configs = [folder / "config.yaml"]
        return plan_plots(load_settings(config, configs, ROOT / "workflow" / "schemas"), configs)["beta"]

    plan = planned(viewpoint="BETA", tracks={"My genes": "genes.bed"})
    save_contacts(data, tmp_path / "contacts.npz")
    draw_locus(folder / "fit", tmp_path / "contacts.npz", plan.settings, [tmp_path / "beta.svg"])
    assert ">My genes<" in (tmp_path / "beta.svg").read_text()
    with pytest.raises(InputError, match=r"plots\.beta: the track gone\.bed does not exist"):
        planned(tracks=["gone.bed"])
