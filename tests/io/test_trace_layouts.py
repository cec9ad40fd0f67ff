"""Simulated traces in the layouts of several laboratories, and with the faults that their files have."""

from pathlib import Path

import numpy as np
import pytest
from support.traces import HEADER, rows_of, simulated, write_traces

from gemfold import GemfoldWarning, InputError, read_distances, read_traces
from gemfold.cli import main

TRACES = simulated(24, range(8), missing=0.2)
ROWS = list(rows_of(TRACES))
#: The trace, the probe from 0, and the position in nm.
SPOTS = [(trace, probe, *TRACES.positions[trace, probe]) for trace, probe in np.argwhere(TRACES.seen)]
STARTS = TRACES.probes.starts
GRID = {"region": "chr1:1M-1.08M", "resolution": "10kb"}


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(found):
    np.testing.assert_allclose(found.positions, TRACES.positions, rtol=1e-6)
    np.testing.assert_array_equal(found.probes.starts, STARTS)


def write(lines, path="t"):
    Path(path).write_text("\n".join(lines) + "\n", "utf-8")
    return path


def pyhim(barcodes=range(1, 9), placed=False):
    head = ["# %ECSV 1.0", "# ---", "# datatype:", "# - {name: x, datatype: float32}", "# meta: !!omap"]
    head += ["# - comments: [xyz_unit=micron, genome_assembly=mm10, '']", "# schema: astropy-2.0"]
    head += ['Spot_ID Trace_ID x y z Chrom Chrom_Start Chrom_End "ROI #" Mask_id "Barcode #" label']
    loci = [f"chr1 {start} {start + 10_000}" if placed else "xxxxx 0 999999999" for start in STARTS]
    rows = (
        f'{k:07} id-{t} {x / 1e3} {y / 1e3} {z / 1e3} {loci[p]} 5 {k % 3} {barcodes[p]} "a b,c"'
        for k, (t, p, x, y, z) in enumerate(SPOTS)
    )
    return write([*head, *rows])


def bintu(title="Simulated positions (in nm) of 10kb segments, in mm10"):
    rows = [
        f"{t + 1},{p + 1},{z},{x},{y}"
        for t, each in enumerate(TRACES.positions)
        for p, (x, y, z) in enumerate(each)
    ]
    return write([title, "Chromosome index,Segment index,Z,X,Y", *rows])


def bed(names, starts=STARTS):
    return write(
        [f"chr1\t{s}\t{s + 10_000}\t{name}".strip() for s, name in zip(starts, names, strict=True)], "p.bed"
    )


@pytest.mark.parametrize(("layout", "column"), [(pyhim, "Barcode #"), (bintu, "Segment index")])
@pytest.mark.filterwarnings("error")
def test_numbered_probes_are_placed_by_the_user(layout, column):
    with pytest.raises(InputError, match=f"{column}.*--bins.*--region.*--resolution"):
        read_traces(layout(), "chr1")
    check(read_traces("t", **GRID))
    for names in ([""] * 8, range(8), range(1, 9), "abcdefgh"):
        check(found := read_traces("t", bins=bed(names)))
    assert found.source.assembly is None and "1 is chr1:1,000,000-1,010,000" in found.source.notes[0]


def test_barcodes_are_matched_by_name_in_any_order():
    barcodes = [28, 8, 15, 21, 3, 708, 23, 24]
    check(read_traces(pyhim(barcodes), bins=bed([f"RT{n}" for n in barcodes[::-1]], STARTS[::-1])))
    with pytest.warns(GemfoldWarning, match="lacks 24"):
        assert len(read_traces("t", bins=bed(barcodes[:7], STARTS[:7])).probes) == 7
    with pytest.raises(InputError, match="do not match the 8"):
        read_traces("t", bins=bed(range(21, 101, 10)))
    check(read_traces(pyhim(barcodes, placed=True)))


def test_a_grid_of_another_length_is_not_taken_in_silence():
    with pytest.warns(GemfoldWarning, match="Only 8 of its 10 probes"):
        check(read_traces(bintu(), "chr1:1M-1.1M", resolution="10kb"))
    with pytest.raises(InputError, match="do not match the 4"):
        read_traces("t", "chr1:1M-1.08M", resolution="20kb")


def test_a_title_gives_the_unit():
    with pytest.raises(InputError, match="'pixels'"):
        read_traces(bintu("Positions in pixels"), **GRID)
    with pytest.warns(GemfoldWarning, match="taken to be in nm"):
        check(read_traces(bintu("Positions in mm10"), **GRID))


@pytest.mark.parametrize("space", ["\t", " "])
def test_spacewalk(space):
    lines = ["##format=sw1 name=simulated genome=hg19", "chromosome start end x y z"]
    for trace, positions in enumerate(TRACES.positions):
        lines += [f"trace {trace % 5}"]
        lines += [
            f"chr1 {s} {s + 10_000} {x} {y} {z}" for s, (x, y, z) in zip(STARTS, positions, strict=True)
        ]
    with pytest.warns(GemfoldWarning, match="states no unit"):
        check(found := read_traces(write(line.replace(" ", space) for line in lines)))
    assert found.source.assembly == "hg19"


def test_units_in_the_names_and_loci_in_one_column():
    rows = [
        f"{z / 1e3}\t{x}\t{y}\tchr1:{STARTS[p]}-{STARTS[p] + 10_000}\t{t % 2 + 1}\t{t // 2 % 4}\t{t // 8}"
        for t, p, x, y, z in SPOTS
    ]
    names = "Z(um)\tX(nm)\tY(nm)\tGenomic coordinate\thomolog number\tcell number\texperiment number"
    check(found := read_traces(write([names, *rows])))
    assert found.cells.tolist() == [t // 2 for t in range(24)]


def with_column(name, value, trace=lambda t: t):
    rows = [[row[0], trace(row[1]), *row[2:], value(row)] for row in ROWS]
    return write_traces("t", rows, HEADER.replace("_End)", f"_End, {name})"))


@pytest.mark.parametrize("name", ["FOV", "field_of_view", "Replicate", "ROI #", "cellID", "Allele"])
@pytest.mark.parametrize("period", [12, 23])
def test_ids_that_come_again_in_another_field(name, period):
    check(found := read_traces(with_column(name, lambda row: row[1] // period, lambda t: t % period)))
    assert f"another {name} " in found.source.notes[0]


@pytest.mark.parametrize(
    ("value", "by"), [(lambda row: row[1] // 12, "Movie"), (lambda row: 0, "block of rows")]
)
def test_the_probes_show_what_else_divides_traces(value, by):
    with pytest.warns(GemfoldWarning, match=f"another {by} .* 24 traces"):
        check(read_traces(with_column("Movie", value, lambda t: t % 12)))


@pytest.mark.parametrize("name", ["Brightness", "Sub_Cell_ROI_ID", "Channel"])
def test_second_spots_divide_no_trace(name):
    seconds = [[900 + row[0], row[1], 9000 + row[0], *row[3:]] for row in ROWS[::9]]
    value = (lambda row: row[0]) if name == "Brightness" else (lambda row: int(row[0] >= 900 or row[0] % 2))
    rows = [[*row, value(row)] for row in ROWS + seconds]
    with pytest.warns(GemfoldWarning, match="repeat a probe"):
        found = read_traces(write_traces("t", rows, HEADER.replace("_End)", f"_End, {name})")))
    assert len(found.positions) == 24


def test_pooled_conditions_are_named():
    with pytest.warns(GemfoldWarning, match="Treatment has control, auxin"):
        check(read_traces(with_column("Treatment", lambda row: ["control", "auxin"][row[1] % 2])))


def test_nm_under_a_header_of_microns():
    write_traces("t", ROWS, HEADER.replace("=nm", "=micron"))
    with pytest.warns(GemfoldWarning, match="look like nm, and are read as nm"):
        check(read_traces("t"))
    with pytest.warns(GemfoldWarning, match="look like nm. Check"):
        assert np.median(read_distances("t", unit="micron").values) > 1e5


def test_the_commands_take_numbered_probes(capsys):
    assert main(["info", bintu()]) == 0
    assert "8 in the column 'Segment index', in 24 traces" in capsys.readouterr().out
    Path("u").write_bytes(Path("t").read_bytes())
    assert main(["compare", "t", "u", "--region", GRID["region"], "--resolution", "20kb", "-o", "out"]) == 1
    assert "do not match the 4" in capsys.readouterr().err
    assert main(["fit", "t", "--bins", bed([""] * 8), "-o", "out"]) == 0
    assert main(["calibrate", "out", "t", "--resolution", "10kb"]) == 1
    assert main(["calibrate", "out", "t", "--region", GRID["region"], "--resolution", "10kb"]) == 0
    assert "of 8 probes" in capsys.readouterr().out
