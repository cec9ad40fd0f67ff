import gzip
from dataclasses import replace

import numpy as np
import pytest
from support.traces import HEADER, rows_of, simulated, write_traces

from gemfold import GemfoldWarning, InputError, read_contacts, read_distances, read_traces

TRACES = simulated(12, range(5), missing=0.2)
ROWS = list(rows_of(TRACES))
COLUMNS = "Spot_ID, Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End"


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(found, expected=TRACES):
    np.testing.assert_allclose(found.positions, expected.positions, rtol=1e-6)
    np.testing.assert_array_equal(found.probes.starts, expected.probes.starts)


@pytest.mark.parametrize(
    ("header", "delimiter"),
    [
        (HEADER, ","),
        (HEADER, ", "),
        (HEADER, "\t"),
        (HEADER, " "),
        (HEADER.lower().replace("=", "= "), ","),
        (HEADER.replace("##Columns=", "##Columns:="), ","),
        ("".join(f'"{line}",,,,,,,\n' for line in HEADER.splitlines()), ","),
        (HEADER + COLUMNS + "\n", ","),
        # As on the 4DN portal: a row of names, which the list above it may contradict.
        (HEADER.replace("X, Y, Z", "Z, X, Y") + "spotID,traceID,x,y,z,Chrom,Chrom_Start,Chrom_End\n", ","),
        (HEADER[: HEADER.index("##Columns")], ","),
        (HEADER.replace("#Description:", '"#Description: in 2 parts,\nof 65 probes of 30 kb each'), ","),
        (HEADER.replace("=nm", "=nanometers (nm)"), ","),
        ("##XYZ_unit=nm\n" + COLUMNS.replace(", ", ";") + "\n", ";"),
    ],
)
def test_the_ways_to_write_a_core_table(header, delimiter):
    check(read_traces(write_traces("t.csv", ROWS, header, delimiter)))


@pytest.mark.parametrize(("unit", "scale"), [("micron", 1e3), ("\N{MICRO SIGN}m", 1e3), ("mm", 1e6)])
def test_units_become_nm(unit, scale, tmp_path):
    write_traces("t.csv", rows_of(TRACES, scale), HEADER.replace("=nm", f"={unit}"))
    (tmp_path / "t.gz").write_bytes(gzip.compress((tmp_path / "t.csv").read_text("utf-8").encode("cp1252")))
    check(read_traces("t.csv"))
    check(found := read_traces("t.gz"))
    assert found.source.assembly == "hg19"


def test_a_comma_in_a_coordinate_is_a_decimal_mark_only_if_its_column_shows_that():
    rows = [[*row[:2], *(f"{float(x):.4f}".replace(".", ",") for x in row[2:5]), *row[5:]] for row in ROWS]
    found = read_traces(write_traces("t.csv", rows, HEADER, "\t"))
    np.testing.assert_allclose(found.positions, TRACES.positions, atol=1e-3)
    with pytest.raises(InputError, match=r"line \d+: X is '12,500'"):
        read_traces(write_traces("t.csv", [*ROWS, [900, 0, "12,500", *ROWS[0][3:]]], HEADER, "\t"))


def test_a_wrong_unit_is_noticed_and_can_be_overridden():
    write_traces("t.csv", rows_of(TRACES, 1e3))
    with pytest.warns(GemfoldWarning, match="look like microns"):
        read_distances("t.csv")
    check(read_traces("t.csv", unit="um"))


def test_spots_without_a_place_or_a_trace_are_missing():
    trace, probe = np.argwhere(~TRACES.seen)[0]
    where = ["chr1", TRACES.probes.starts[probe], TRACES.probes.ends[probe]]
    more = [[900, trace, "NaN", "", "NA", *where], [901, -1, 1, 2, 3, *where], [902, "", 1, 2, 3, *where]]
    check(found := read_traces(write_traces("t.csv", ROWS + more)))
    assert found.source.notes == ("2 spots without a trace or a probe are left out.",)


def test_of_two_spots_for_a_probe_the_one_in_the_trace_is_kept():
    false = [999, ROWS[0][1], 9000, 0, 0, *ROWS[0][5:]]
    check(found := read_traces(write_traces("t.csv", [false, *ROWS, ROWS[3]])))
    assert found.source.notes[0].startswith("1 spots repeat a probe")


def test_traces_numbered_within_cells_stay_apart_and_are_split_by_cell():
    rows = [[spot, trace % 2, *rest, trace // 2] for spot, trace, *rest in ROWS]
    check(found := read_traces(write_traces("t.csv", rows, HEADER.replace("_End)", "_End, Cell_ID)"))))
    first, second = found.split(0.5, seed=1)
    assert len(first.cells) == len(second.cells) == 6 and not set(first.cells) & set(second.cells)


def test_a_region_chooses_among_chromosomes():
    write_traces("t.csv", ROWS + [[*row[:5], "chr2", *row[6:]] for row in ROWS[:9]])
    check(read_traces("t.csv", "1"))
    part = read_traces("t.csv", "chr1:1,010,000-1,030,000")
    assert len(part.probes) == 2 and part.source.notes[0].startswith("8 probe(s) outside")
    with pytest.raises(InputError, match=r"chr1, chr2\. Choose"):
        read_traces("t.csv")
    with pytest.raises(InputError, match=r"no probe in chr3.*chr1:1,000,000-1,050,000"):
        read_traces("t.csv", "chr3")


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (HEADER.replace("##XYZ_Unit=nm\n", ""), ROWS, "states no unit"),
        (HEADER.replace("=nm", "=pixel"), ROWS, "'pixel', which is no known length"),
        (HEADER.replace(" Z,", ""), ROWS, "columns Z"),
        (HEADER.replace("core", "rna").replace("Chrom,", "Gene_ID,"), ROWS, "Give the core table"),
        (HEADER.replace("4dn_FOF-CT_core", "FOF-CT_vol_core"), ROWS, "single molecules.*4dn_FOF-CT_core"),
        (HEADER, [], "no spots"),
        (HEADER, [ROWS[0], [1, 0, "left", *ROWS[1][3:]]], "line 8: X is 'left'"),
        (HEADER, [row[:7] for row in ROWS], "line 7 has 7 cells"),
        (HEADER, [[*row[:6], row[7], row[6]] for row in ROWS], "after its end"),
        (HEADER, [[*row[:4], 0, *row[5:]] for row in ROWS], "same Z"),
        (HEADER, [[row[0], 1, *row[2:]] for row in ROWS], "Trace_ID of its own"),
        (HEADER, [*ROWS, [HEADER], *ROWS], "second table"),
        (HEADER + COLUMNS + "\n", [*ROWS, [COLUMNS], *ROWS], "second table"),
        (HEADER, [[*row[:4], "", *row[5:]] for row in ROWS], "no spot has a Z"),
        (HEADER, [[*row[:4], row[1], *row[5:]] for row in ROWS], "same Z"),
        (HEADER, [[*row[:6], "1.01E+06", "1.02E+06"] for row in ROWS], "is rounded"),
        (HEADER, [[*row[:6], row[6] / 1e6, row[7] / 1e6] for row in ROWS], "not in base pairs"),
        (HEADER, [ROWS[0], [*ROWS[1], 5]], "line 8 has more cells"),
        (HEADER.replace("=nm", "=100 nm"), ROWS, "no known length"),
    ],
)
def test_bad_tables(header, rows, message):
    with pytest.raises(InputError, match=rf"^t\.csv.*{message}"):
        read_traces(write_traces("t.csv", rows, header))


def test_traces_are_never_read_as_contacts():
    with pytest.raises(InputError, match=r"chromatin traces.*`gemfold fit`"):
        read_contacts(write_traces("t.csv", ROWS))


@pytest.mark.parametrize("seed", range(3))
def test_medians_against_numpy(seed):
    traces = simulated(9, range(6), missing=0.3, seed=seed)
    traces.positions[:, 4] = np.nan
    single = np.linalg.norm(traces.positions[:, :, None] - traces.positions[:, None], axis=3)
    expected = np.ma.median(np.ma.masked_invalid(single), axis=0).filled(np.nan)
    np.fill_diagonal(expected, np.nan)
    found = traces.median_distances()
    np.testing.assert_allclose(found.matrix(), expected)
    np.testing.assert_array_equal(found.n_traces, (~np.isnan(single)).sum(axis=0)[tuple(found.pairs.T)])


@pytest.mark.parametrize("mark", [0, -1])
def test_a_place_that_stands_for_no_spot_is_none(mark):
    probes = TRACES.probes
    marks = [
        [9, t, *[mark] * 3, "chr1", probes.starts[p], probes.ends[p]] for t, p in np.argwhere(~TRACES.seen)
    ]
    check(found := read_traces(write_traces("t.csv", ROWS + marks)))
    assert f"{len(marks)} spots at X = Y = Z = {mark}" in found.source.notes[0]


def test_traces_may_start_at_the_origin():
    whole = simulated(12, range(5))
    moved = replace(whole, positions=whole.positions - whole.positions[:, :1])
    check(read_traces(write_traces("t.csv", moved)), moved)


def test_a_spot_outside_every_cell_stays_in_its_trace():
    rows = [[*row, "" if row[0] % 3 == 1 else row[1] // 2] for row in ROWS]
    check(read_traces(write_traces("t.csv", rows, HEADER.replace("_End)", "_End, Cell_ID)"))))


def test_two_spellings_are_one_chromosome():
    check(read_traces(write_traces("t.csv", [[*r[:5], "1" if r[1] % 2 else "chr1", *r[6:]] for r in ROWS])))


def test_bare_columns_in_any_order():
    header = ",".join(COLUMNS.split(", ")[::-1]) + "\n"
    assert (
        len(read_distances(write_traces("t.csv", [row[::-1] for row in ROWS], header), unit="nm").values)
        == 10
    )


@pytest.mark.parametrize("factor", [0.01, 100])
def test_z_in_another_unit_is_noticed(factor):
    with pytest.warns(GemfoldWarning, match="along Z"):
        read_traces(write_traces("t.csv", replace(TRACES, positions=TRACES.positions * [1, 1, factor])))
