"""mmCIF through gemmi, Spacewalk's files by its rules, colours, and edited models in each."""

from dataclasses import replace

import gemmi
import h5py
import MDAnalysis
import numpy as np
import pandas as pd
import pytest
from support.planted_fits import fit_of, random_model
from support.spatial import planted, reads, spatial

from gemfold import (
    GEM,
    Backbone,
    ContactMap,
    GemfoldWarning,
    InputError,
    edit,
    read_traces,
    sample,
    write_structures,
)
from gemfold.contacts.region import Bins, Region

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis")
#: The reference's bin for each bead of `edited`.
ORDER = [0, 1, 2, 5, 6, 10, 9, 8, 7, 11, 12, 13, 14, 13, 14, 15, 16, 17, 18, 19]


@pytest.fixture(scope="module")
def edited():
    counts = reads(planted(Backbone.chain(20), [(3, 15)]), 1000)
    fit = spatial(ContactMap(Bins((Region("chr1", 0, 20_000),), 1000), counts))
    return edit(fit, delete="chr1:3k-5k", invert="chr1:7k-11k", duplicate="chr1:13k-15k")


def atoms(model):
    return [each.atom for each in model.all()]


def read_sw(file):
    """For each ensemble, its loci and its traces."""
    with h5py.File(file) as root:
        assert root["Header"].attrs["point_type"] == "single_point"
        return {
            name: (
                [(c, int(a), int(b)) for c, a, b in group["genomic_position/regions"].asstr()[:]],
                np.array([group[f"spatial_position/t_{k}"] for k in range(len(group["spatial_position"]))]),
            )
            for name, group in root.items()
            if name != "Header"
        }


@pytest.mark.parametrize("suffix", [".cif", ".pdb"])
@pytest.mark.parametrize("seed", range(3))
def test_gemmi_reads_back_what_was_written(tmp_path, suffix, seed):
    fit, _ = fit_of(random_model(seed))
    frames = sample(fit, 3)
    file, _, table = write_structures(tmp_path / f"a{suffix}", frames, fit)
    structure, beads = gemmi.read_structure(str(file)), pd.read_csv(table, sep="\t")
    np.testing.assert_allclose([[a.pos.tolist() for a in atoms(m)] for m in structure], frames, atol=6e-4)
    places = [(each.chain.name, each.residue.seqid.num) for each in structure[2].all()]
    assert places == list(zip(beads.chain, beads.residue, strict=True))
    assert {each.residue.het_flag for each in structure[0].all()} == {"A"}
    if suffix == ".cif":
        ends = [(bond.partner1, bond.partner2) for bond in structure.connections]
        bonds = [[places.index((end.chain_name, end.res_id.seqid.num)) for end in pair] for pair in ends]
        assert bonds == fit.model.backbone.bonds.tolist()
        assert [a.serial for m in structure for a in atoms(m)] == list(range(1, 3 * len(beads) + 1))


def test_mmcif_goes_past_the_limits_of_pdb(tmp_path):
    model = GEM(Backbone((10_050, *[1] * 70)))
    frames = np.random.default_rng(0).uniform(-1e7, 1e7, (1, model.n_beads, 3))
    (read,) = gemmi.read_structure(str(write_structures(tmp_path / "a.cif", frames, model)[0]))
    np.testing.assert_allclose([atom.pos.tolist() for atom in atoms(read)], frames[0], atol=6e-4)
    assert (len({chain.name for chain in read}), read[0][-1].seqid.num) == (71, 10_050)
    with pytest.raises(InputError, match=r"holds 99,999 beads.*\.cif"):
        write_structures(tmp_path / "a.pdb", np.zeros((100_000, 3)), GEM(Backbone.chain(100_000)))


def test_pdb_gives_x_as_the_sixth_word_as_openmichrom_expects(tmp_path):
    model = random_model(0)
    lines = write_structures(tmp_path / "a.pdb", sample(model), model)[0].read_text().splitlines()
    found = [line.split()[5:8] for line in lines if line.startswith("ATOM")]
    np.testing.assert_allclose(np.array(found, dtype=float), sample(model)[0], atol=6e-4)


def test_npy_is_the_array_itself(tmp_path):
    model = random_model(1)
    frames = sample(model, 1234)
    file, _, _ = write_structures(tmp_path / "a.npy", [frames[:1000], frames[1000:]], model)
    np.testing.assert_array_equal(np.load(file), frames)


def test_spacewalk_has_an_ensemble_for_each_chain(tmp_path):
    fit, _ = fit_of(random_model(1), ["a/b c", "染色体"])
    frames = sample(fit, 12)
    with pytest.warns(GemfoldWarning, match="no assembly"):
        found = read_sw(write_structures(tmp_path / "a.sw", frames, fit)[0])
    loci, traces = zip(*found.values(), strict=True)
    assert [*loci[0], *loci[1]] == [(c.replace(" ", "_"), a, b) for c, a, b in fit.bins.loci()]
    np.testing.assert_array_equal(np.concatenate(traces, axis=1), frames)
    with pytest.raises(InputError, match="one stretch"):
        write_structures(tmp_path / "a.swt", frames, fit)


@pytest.mark.filterwarnings("error")
def test_spacewalk_text(tmp_path):
    fit, _ = fit_of(random_model(0), ["100% odd"])
    fit, frames = replace(fit, source=replace(fit.source, assembly="GRCh38.p13")), sample(fit, 2)
    first, second, *lines = write_structures(tmp_path / "a.swt", frames, fit)[0].read_text().splitlines()
    assert first.split()[:3] == ["##format=sw1", "name=gemfold", "genome=hg38"]
    assert second.split() == ["chromosome", "start", "end", "x", "y", "z"]
    assert lines[:: len(fit.bins) + 1] == ["trace 0", "trace 1"]
    rows = np.array([line.split() for line in lines if not line.startswith("trace")]).reshape(2, -1, 6)
    assert rows[1, 2, :3].tolist() == ["100%_odd", "1020000", "1030000"]
    np.testing.assert_allclose(rows[..., 3:].astype(float), frames, atol=1e-5)


@pytest.mark.filterwarnings("error")
def test_spacewalk_text_is_read_back_as_traces(tmp_path):
    fit, _ = fit_of(random_model(0))
    frames = sample(fit, 5, bead_size=200)
    traces = read_traces(write_structures(tmp_path / "a.swt", frames, fit, bead_size=200, assembly="mm10")[0])
    np.testing.assert_allclose(traces.positions, frames, atol=1e-5)
    assert traces.source.assembly == "mm10"


def test_spacewalk_gets_an_edited_model_in_the_order_of_the_reference(tmp_path, edited):
    frames = sample(edited, 2)
    with pytest.warns(GemfoldWarning, match="breakpoints"):
        binary, text = (
            write_structures(tmp_path / name, frames, edited, assembly="mm10")[0]
            for name in ("a.sw", "a.swt")
        )
    ensembles = read_sw(binary)
    assert list(ensembles) == ["chr1:0-20000_copy1", "chr1:0-20000_copy2"]
    for (loci, traces), beads in zip(ensembles.values(), (range(19, -1, -1), range(20)), strict=True):
        expected = np.full((2, 20, 3), np.nan)
        for bead in beads:
            expected[:, ORDER[bead]] = frames[:, bead]
        assert loci == edited.parent.bins.loci()
        np.testing.assert_array_equal(traces, expected)
    rows = np.array([line.split()[1:] for line in text.read_text().splitlines()[3:25]], dtype=float)
    assert (rows[:, 0] // 1000).tolist() == sorted([*ORDER, 3, 4])
    assert np.isnan(rows[3:5, 2:]).all()
    by_locus = frames[0, np.argsort(ORDER, kind="stable")]
    np.testing.assert_allclose(np.delete(rows, [3, 4], axis=0)[:, 2:], by_locus, atol=1e-5)


@pytest.mark.parametrize("suffix", [".pdb", ".cif", ".dcd", ".data"])
def test_a_track_follows_its_bins_into_an_edited_chain(tmp_path, edited, suffix):
    track = tmp_path / "signal.bedGraph"
    track.write_text("".join(f"1\t{1000 * k}\t{1000 * k + 1000}\t{500 * k - 2000}\n" for k in range(19)))
    with pytest.warns(GemfoldWarning, match="no value for 1 of 20"):
        file, topology, table = write_structures(
            tmp_path / f"a{suffix}", sample(edited), edited, color_by=track
        )
    beads, values = pd.read_csv(table, sep="\t"), 500.0 * np.array(ORDER) - 2000
    assert (beads.start // 1000).tolist() == ORDER
    np.testing.assert_array_equal(beads.value, [*values[:-1], np.nan])
    if suffix in (".pdb", ".cif"):
        shades = [atom.b_iso for atom in atoms(gemmi.read_structure(str(file))[0])]
    else:
        shades = MDAnalysis.Universe(
            *map(str, [topology, file] if suffix == ".dcd" else [file])
        ).atoms.charges
    np.testing.assert_allclose(shades, (np.r_[values[:-1], 0] + 2000) / 90, atol=0.006)


def test_colours_that_say_nothing_or_do_not_fit(tmp_path):
    model = GEM(Backbone.chain(3))
    with pytest.warns(GemfoldWarning, match="same on all beads"):
        write_structures(tmp_path / "a.pdb", sample(model), model, color_by=[2, 2, 2])
    for wrong, message in (([1, 2], "Give 3 numbers"), (["a", "b", "c"], "path of a track")):
        with pytest.raises(InputError, match=message):
            write_structures(tmp_path / "a.pdb", sample(model), model, color_by=wrong)


def test_a_region_of_an_edited_model_keeps_its_variants(edited):
    part = edited.region("chr1:6k-17k")
    assert (part.bins.starts // 1000).tolist() == ORDER[4:17]
    assert [variant.kind for variant in part.variants] == ["inversion", "duplication"]
    np.testing.assert_allclose(
        part.model.square_distances(), edited.model.square_distances()[4:17, 4:17], atol=1e-8
    )
    np.testing.assert_allclose(part.contacts(), edited.contacts()[6:17, 6:17], rtol=1e-6)
    with pytest.raises(InputError, match="cuts the inversion"):
        edited.region("chr1:9k-17k")
