import csv
import random

import pytest

from gemfold.errors import InputError
from gemfold.io.text.sheet import read_sheet


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "my sheet").write_bytes(text.encode(encoding))
        return read_sheet(tmp_path / "my sheet", ["name", "chrom"])

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("delimiter", "\t,;")
def test_a_sheet_as_a_spreadsheet_saves_it(read, delimiter, encoding):
    lines = [
        "My regions||",
        "# columns: name|chrom",
        " Name |CHROM|source|",
        "||",
        ' é | 01 | "my data/a,b;c.cool"',
        '# a "comment',
        "",
        "b|NA||",
        " Name |CHROM|source",
    ]
    assert read("\r\n".join(lines).replace("|", delimiter), encoding) == [
        (5, {"name": "é", "chrom": "01", "source": "my data/a,b;c.cool"}),
        (8, {"name": "b", "chrom": "NA"}),
    ]


def test_header_may_be_commented_and_an_index_column_is_dropped(read):
    assert read("#name\tchrom\na\t1\n") == read(",name,chrom\n0,a,1\n") == [(2, {"name": "a", "chrom": "1"})]


def test_line_numbers_count_line_breaks_in_cells(read):
    assert [number for number, _ in read('name,chrom\n"a\n\n# b",1\nc,2\n')] == [2, 5]


@pytest.mark.parametrize("seed", range(20))
def test_reads_back_what_the_csv_module_writes(tmp_path, seed):
    rng = random.Random(seed)
    cells = [
        [f"a{''.join(rng.choices(',; #é' + chr(9) + chr(10) + chr(34), k=4))}z" for _ in "123"]
        for _ in "1234"
    ]
    with (tmp_path / "s").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, delimiter=rng.choice("\t,;")).writerows([["name", "x", "y"], *cells])
    assert [list(row.values()) for _, row in read_sheet(tmp_path / "s", ["name"])] == cells


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("name chrom\na 1\n", "line 1: .* by spaces.*tabs, commas or semicolons"),
        ("# a name and a chrom\na,1\n", "no header.*tabs, commas or semicolons"),
        ("name,chr\na,1\n", "lacks chrom; it has name, chr"),
        ("name,chrom,Name\n", "'name' appears twice"),
        ("name,chrom\na,chr1:1,000-2,000\n", "line 2 has more cells.*quotes"),
        ("name\tchrom\na    1\n", "line 2 is not divided"),
        ('name,chrom\n"a,1\nb,2\n', "line 2: a quote"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(InputError, match=f"my sheet.*{message}"):
        read(text)
