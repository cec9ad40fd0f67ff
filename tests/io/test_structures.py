import MDAnalysis
import numpy as np
import pandas as pd
import pytest
from support.planted_fits import fit_of, random_model

from gemfold import GEM, Backbone, InputError, bead_at, sample, write_structures
from gemfold.contacts.region import Bins, Region

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis")


def positions(universe):
    return np.array([step.positions.copy() for step in universe.trajectory])


def bonds(universe):
    return {tuple(pair) for pair in universe.bonds.indices.tolist()}


@pytest.mark.parametrize("suffix", [".pdb", ".dcd", ".xyz"])
@pytest.mark.parametrize("seed", range(4))
def test_mdanalysis_reads_back_what_was_written(tmp_path, suffix, seed):
    fit, _ = fit_of(random_model(seed))
    frames = sample(fit, 5)
    file, topology, table = write_structures(tmp_path / f"a.b{suffix}", [frames[:4], frames[4]], fit)
    assert {path.name for path in tmp_path.iterdir()} == {f"a.b{suffix}", "a.b.psf", "a.b.beads.tsv"}
    beads = pd.read_csv(table, sep="\t")
    assert list(beads.start) == list(fit.bins.starts)
    for files in [(topology, file), (file,)][: 2 if suffix == ".pdb" else 1]:
        universe = MDAnalysis.Universe(*map(str, files))
        np.testing.assert_allclose(positions(universe), frames, atol=6e-4)
        assert bonds(universe) == {tuple(pair) for pair in fit.model.backbone.bonds.tolist()}
        assert list(universe.atoms.resids) == list(beads.residue)
        assert list(map(int, universe.atoms.segids)) == list(beads.segment)


def test_lammps_data_holds_one_structure_with_its_bonds(tmp_path):
    model = random_model(5)
    file, _, _ = write_structures(tmp_path / "a.data", sample(model), model)
    universe = MDAnalysis.Universe(str(file))
    np.testing.assert_allclose(positions(universe), sample(model), atol=1e-5)
    assert bonds(universe) == {tuple(pair) for pair in model.backbone.bonds.tolist()}
    assert list(universe.atoms.resids) == list(model.backbone.chain_of + 1)


def test_dcd_states_its_frames_and_time_step(tmp_path):
    model = random_model(0)
    file, topology, _ = write_structures(tmp_path / "a.dcd", sample(model, 3), model, time_step=0.25)
    assert np.frombuffer(file.read_bytes()[8:12], "<i4") == 3
    assert MDAnalysis.Universe(str(topology), str(file)).trajectory.dt == pytest.approx(0.25, rel=1e-5)


@pytest.mark.slow
def test_pdb_columns_hold_the_largest_model_in_nm(tmp_path):
    model = GEM(Backbone((11_800, *[2] * 100)))
    frames = np.random.default_rng(0).uniform(-1, 1, (2, 12_000, 3)) * [[[9000]], [[90_000]]]
    frames[0, 0] = -9999.999
    file, topology, _ = write_structures(tmp_path / "a.pdb", frames, model, bead_size=300)
    assert {len(line) for line in file.read_text().splitlines() if line.startswith("ATOM")} == {80}
    for universe in MDAnalysis.Universe(str(file)), MDAnalysis.Universe(str(topology), str(file)):
        np.testing.assert_allclose(positions(universe), frames, atol=0.06)
        assert len(bonds(universe)) == 11_899
        assert (universe.atoms.n_residues, universe.atoms.n_segments) == (12_000, 101)


def test_odd_chromosome_names_stay_in_their_column(tmp_path):
    fit, _ = fit_of(random_model(2), ['a "b" %s', "tab\there\r\nEND", "染色体"])
    file, _, table = write_structures(tmp_path / "a.pdb", sample(fit)[0], fit)
    assert list(pd.read_csv(table, sep="\t").chrom.unique()) == ['a "b" %s', r"tab\there\r\nEND", "染色体"]
    assert file.read_bytes().isascii()


@pytest.mark.parametrize(
    ("name", "frames", "message"),
    [
        ("a.mol", np.zeros((1, 3, 3)), "suffix"),
        ("a.dcd", np.zeros((1, 4, 3)), "shape"),
        ("a.data", np.zeros((2, 3, 3)), "one structure"),
        ("a.dcd", [], "no structure"),
        ("a.xyz", [np.zeros((3, 3)), np.full((3, 3), np.nan)], "not finite"),
        ("a.pdb", np.full((1, 3, 3), 1e6), "does not fit"),
    ],
)
def test_a_failed_write_changes_nothing(tmp_path, name, frames, message):
    (tmp_path / name).write_text("before")
    with pytest.raises(InputError, match=message):
        write_structures(tmp_path / name, frames, GEM(Backbone.chain(3)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]


BINS = Bins((Region("chr1", 1000, 1450), Region("HLA:A-1", 0, 200), Region("chr1", 5000, 5200)), 100)


def test_loci_find_their_beads():
    loci = {"chr1:1000": 0, "1:1,099": 0, "chr1:1.1k": 1, "chr1:1449": 4, "HLA:A-1:150": 6, "chr1:5k-5.2k": 8}
    assert {locus: bead_at(BINS, locus) for locus in loci} == loci
    assert bead_at(Bins.unplaced(9), 7) == bead_at(Bins.unplaced(9), "chain:7") == 7


@pytest.mark.parametrize(
    ("locus", "message"),
    [
        ("chr1:1450", "outside the model.*chr1:1,000-1,450, chr1:5,000"),
        ("chr2:5", "no chromosome"),
        ("1200", "CHR:POSITION"),
        ("chr1", "CHR:POSITION"),
        ("chr1:-5", "CHR:POSITION"),
        ("chr1:1x", "base pairs"),
    ],
)
def test_bad_loci(locus, message):
    with pytest.raises(InputError, match=message):
        bead_at(BINS, locus)
