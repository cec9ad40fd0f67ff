import numpy as np
import pytest

from gemfold import GemfoldWarning, InputError, read_contacts, read_distances

FIRST, SECOND = "chr1:1000000-1010000", "chr1:1100000-1110000"


def read(tmp_path, text, **options):
    (tmp_path / "fish.csv").write_text(text, "utf-8")
    return read_distances(tmp_path / "fish.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        f"locus1,locus2,distance_nm\n{FIRST},{SECOND},1250",
        "Our FISH\n\nProbe A\tProbe B\tMedian distance (\N{MICRO SIGN}m)\nchr1:1.005M\tchr1:1,105,000\t1.25",
        "#chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tnm\nchr1\t1000000\t1010000\t1\t1100000\t1110000\t1250",
        "chr;pos1;pos2;distance;unit\n1;1005 kb;1105kb;1,25;microns",
        "locus 1,locus 2,distance\nchr1:1.00-1.01 Mb,chr1:1.10\N{EN DASH}1.11 Mb,1.25 um",
        f'probe1,probe2,locus1,locus2,mean distance,median_nm,sd_nm\nSox2,SCR,{FIRST},{SECOND},9,"1,250",7',
        f"locus1,locus2,distance_nm\n{FIRST},{SECOND},1250\n{FIRST},chr1:5,NA",
    ],
)
def test_the_ways_to_type_a_pair(text, tmp_path):
    found = read(tmp_path, text)
    assert found.values.tolist() == [1250]
    assert found.probes.centres[found.pairs].tolist() == [[1_005_000, 1_105_000]]
    assert found.separations.tolist() == [100_000]


@pytest.mark.parametrize(("value", "unit"), [("0.35", "microns"), ("350", "nm")])
def test_a_unit_that_is_guessed_is_said(value, unit, tmp_path):
    text = f"locus1,locus2,distance\n{FIRST},{SECOND},{value}"
    with pytest.warns(GemfoldWarning, match=f"taken as {unit}"):
        assert read(tmp_path, text).values.tolist() == [350]
    assert read(tmp_path, text, unit=unit).source.notes == ()


def distances(tmp_path, heading, *cells):
    lines = [f"{FIRST}\tchr1:{k + 2}M\t{cell}" for k, cell in enumerate(cells)]
    return read(tmp_path, "\n".join([f"locus1\tlocus2\t{heading}", *lines])).values.tolist()


@pytest.mark.parametrize(
    ("heading", "cells", "nm"),
    [
        ("distance_nm", ["300", "12,500"], [300, 12_500]),
        ("distance_nm", ["300,5", "85,125", "1.200,5"], [300.5, 85.125, 1200.5]),
        ("distance_nm", ["350,125", "85,125"], [350.125, 85.125]),
        ("distance_nm", ["350.125", "12.500", "1 200"], [350.125, 12.5, 1200]),
        ("distance_um", ["1,250", "1.250"], [1250, 1250]),
    ],
)
def test_a_comma_is_read_by_the_size_of_a_nucleus(heading, cells, nm, tmp_path):
    assert distances(tmp_path, heading, *cells) == nm


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("nm", ["300", "18,500"]), ("distance", ["300", "12,500"]), ("nm", ["0,5", "12.500"])],
)
def test_a_number_that_stays_in_doubt_is_refused_with_its_line(heading, cells, tmp_path):
    with pytest.raises(InputError, match=rf"line 3: the distance '{cells[1]}' can be read in two ways"):
        distances(tmp_path, heading, *cells)


@pytest.mark.parametrize(
    "text",
    [
        "locus1,locus2,nm\nchrSim:200-225 kb,chrSim:1M,300",
        "chr,start1,end1,pos2,nm\nchrSim,200,225 kb,1M,300",
    ],
)
def test_a_unit_on_the_end_belongs_to_the_start_too(text, tmp_path):
    probes = read(tmp_path, text).probes
    assert (probes.starts[0], probes.ends[0]) == (200_000, 225_000)


def test_a_stated_assembly(tmp_path):
    above = read(tmp_path, f"# assembly: mm10\nlocus1,locus2,nm\n{FIRST},{SECOND},300")
    beside = read(tmp_path, f"locus1,locus2,nm,genome\n{FIRST},{SECOND},300,mm10")
    assert above.source.assembly == beside.source.assembly == "mm10"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{FIRST},{SECOND},300", "no header.*locus1, locus2 and distance_nm"),
        (f"locus1,locus2,mean_distance_nm\n{FIRST},{SECOND},300", "lacks distance.*the median"),
        ("locus1,locus2,nm", "no row"),
        (f"locus1,locus2,nm\nSox2,{SECOND},300", "line 2: cannot read locus 1, 'Sox2'"),
        (f"locus1,locus2,nm\n{FIRST},{SECOND},-3", "line 2: the distance is '-3'"),
        (f"locus1,locus2,nm\n{FIRST},{SECOND},0", "above 0"),
        (f"locus1,locus2,nm\n{FIRST},{SECOND},3 px", "'px' is no unit"),
        (f"locus1,locus2,distance (pixels)\n{FIRST},{SECOND},3", "'pixels' is no unit"),
        (f"locus1,locus2,nm\n{FIRST},{SECOND},1.250", "two ways"),
        (f"locus1,locus2,distance\n{FIRST},{SECOND},0.3\n{FIRST},chr1:9,400", "all in one unit"),
        ("chrom,pos1,pos2,nm\n1,2.94E+07,5,300", "has rounded"),
        (f"locus1,locus2,nm\nchr1:9-5,{SECOND},300", "ends before"),
    ],
)
def test_bad_sheets(text, message, tmp_path):
    with pytest.raises(InputError, match=rf"fish\.csv.*{message}"):
        read(tmp_path, text)


def test_a_wrong_choice_of_unit_is_not_blamed_on_the_sheet(tmp_path):
    with pytest.raises(InputError, match=r"^'furlong' is no unit of length"):
        read(tmp_path, f"locus1,locus2,distance_nm\n{FIRST},{SECOND},1250", unit="furlong")


def test_a_sheet_that_is_given_as_a_map_is_sent_to_calibrate(tmp_path):
    read(tmp_path, f"locus1,locus2,distance_nm\n{FIRST},chr1:1.2M,1250")
    with pytest.raises(InputError, match="gemfold calibrate"):
        read_contacts(tmp_path / "fish.csv")


def test_the_cells_of_one_pair_give_its_median(tmp_path):
    lines = [
        f"{FIRST},{SECOND},100",
        f"{SECOND},{FIRST},2000",
        f"{FIRST},chr1:5,700",
        f"{FIRST},{SECOND},300",
    ]
    found = read(tmp_path, "\n".join(["locus1,locus2,nm", *lines]))
    assert dict(zip(found.separations, found.values, strict=True)) == {100_000: 300, 1_004_995: 700}
    assert "median" in found.source.notes[0]


@pytest.mark.parametrize(
    ("heading", "more"),
    [("distance_2D_nm", ""), ("Median XY distance (nm)", ""), ("dist2d_nm", ""), ("nm,dimensions", ",2")],
)
def test_distances_in_a_plane_become_those_in_space(heading, more, tmp_path):
    vectors = np.random.default_rng(0).normal(0, 200, (100_000, 3))
    flat, whole = (np.median(np.linalg.norm(vectors[:, :axes], axis=1)) for axes in (2, 3))
    with pytest.warns(GemfoldWarning, match="in a plane"):
        found = read(tmp_path, f"locus1,locus2,{heading}\n{FIRST},{SECOND},{flat}{more}")
    assert found.values[0] == pytest.approx(whole, rel=0.005)


def test_distances_in_space_are_left_as_they_are(tmp_path):
    assert distances(tmp_path, "distance_2D_nm\tdistance_3D_nm", "230\t300") == [300]
    with pytest.warns(GemfoldWarning, match="says 'projections'"):
        found = read(tmp_path, f"From maximum projections\nlocus1,locus2,nm\n{FIRST},{SECOND},300")
    assert found.values.tolist() == [300]
    with pytest.raises(InputError, match="lacks distance"):
        distances(tmp_path, "distance_z_nm", "100")


def two_groups(tmp_path, column, factor):
    groups = (("control", 1), ("treated", factor))
    lines = [f"{FIRST},chr1:{k}M,{100 * k * f},{name}" for name, f in groups for k in range(2, 7)]
    return read(tmp_path, "\n".join([f"locus1,locus2,nm,{column}", *lines]))


@pytest.mark.filterwarnings("error")
def test_conditions_are_never_pooled_in_silence(tmp_path):
    with pytest.raises(InputError, match="cell type has control, treated"):
        two_groups(tmp_path, "Cell type", 1)
    with pytest.warns(GemfoldWarning, match=r"set is treated have 1\.60 times"):
        two_groups(tmp_path, "set", 1.6)
    assert len(two_groups(tmp_path, "set", 1.1).values) == 5
