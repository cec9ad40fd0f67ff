import pytest
from support.runs import ROOT

from gemfold import GemfoldWarning, InputError
from gemfold.config.schema import read_config
from gemfold.config.settings import load_settings
from gemfold.config.sources import files_read
from gemfold.contacts.region import Bins, parse_regions

SCHEMAS = ROOT / "workflow" / "schemas"


def shipped(name, **overrides):
    path = ROOT / "config" / name
    return load_settings(read_config(path) | overrides, [path], SCHEMAS)


def own(folder, sheet, **config):
    (folder / "regions.tsv").write_bytes(sheet if isinstance(sheet, bytes) else sheet.encode())
    return load_settings(
        {"name": "mine", "regions": "regions.tsv"} | config, [folder / "config.yaml"], SCHEMAS
    )


def test_the_papers_sheet_has_the_rows_of_table_s1():
    rows = shipped("config.yaml").rows.values()
    last_index = [len(Bins(parse_regions(row.selection.locus), row.selection.resolution)) - 1 for row in rows]
    assert last_index == [200, 1000, 200, 200, 200, 1000, 882, 400] * 2 + [
        1000,
        582,
        57,
        1000,
        900,
        117,
        1000,
        1000,
        193,
    ]
    assert [row.normalization for row in rows] == ["uniform"] * 8 + ["balance"] * 8 + ["gam"] * 9


def test_the_papers_sources_online_offline_and_in_an_unpacked_archive(tmp_path):
    assert {origin.kind for origin in shipped("config.yaml").origins.values()} == {"remote", "download"}
    text = tmp_path / "GM12878_combined/5kb_resolution_intrachromosomal/chr8/MAPQG0/chr8_5kb.RAWobserved"
    text.parent.mkdir(parents=True)
    text.touch()
    (tmp_path / "GSE64881_segmentation_at_1000000bp.passqc.multibam.txt").touch()
    settings = shipped("config.yaml", data_dir=str(tmp_path), offline="true")
    assert settings.origins["hic_chr8_5kb"].path == str(text)
    assert settings.rows_with_data == [
        "hic_chr8_5kb-uniform",
        "hic_chr8_5kb-balance",
        "gam_chr19_1Mb",
        "gam_chr12_1Mb",
        "gam_chr1_1Mb",
    ]
    assert settings.origins["hic_chr7_10kb"].wanted == "chr7_10kb.RAWobserved"


def test_the_template_is_valid_and_has_no_study():
    settings = shipped("template/config.yaml")
    assert settings.rows_with_data == ["simulated_example-spatial"]
    assert not {"dynamics", "robustness", "validation", "trust"} & set(settings.config)


def test_a_sheet_as_a_spreadsheet_saves_it(tmp_path):
    (tmp_path / "my maps").mkdir()
    (tmp_path / "my maps" / "a.mcool").touch()
    sheet = (
        "My loci\r\n\r\n Region ;SOURCE;Chrom;Start;End;Resolution;Normalization;Circular;xi\r\n"
        "21; my maps/a.mcool::/resolutions/5000 ;8;133,600,000;134.6M;5kb;Uniform;TRUE;0,96\r\n;;;;;;;;\r\n"
    )
    settings = own(tmp_path, sheet.encode("utf-16"))
    row = settings.find_row("21", "key")
    assert (row.name, row.selection.locus, row.selection.resolution) == (
        "21-uniform",
        "8:133,600,000-134,600,000",
        5000,
    )
    assert (row.options.circular, row.xi) == (True, 0.96)
    assert files_read(row.selection, settings.origins["21"]) == [str(tmp_path / "my maps" / "a.mcool")]


@pytest.mark.parametrize("name", ["tissue", "experiment", "coverage", "colour", "blocks", "couplings"])
@pytest.mark.filterwarnings("error")
def test_a_column_of_the_users_own_is_kept_as_text(tmp_path, name):
    assert own(tmp_path, f"region,source,{name}\na,b,007\n").rows["a"].own == {name: "007"}


def test_an_address_in_free_text_loses_its_password(tmp_path):
    cell = "from https://me:secret@example.org/a.hic today"
    row = own(tmp_path, f"region,source,notes,batch\na,b,{cell},{cell}\n").rows["a"]
    assert "secret" not in repr(row) and row.notes == row.own["batch"]
    assert row.notes.endswith("@example.org/a.hic today")


def test_too_many_rows_are_refused_before_any_is_looked_at(tmp_path):
    with pytest.raises(InputError, match="more than 100,000 rows"):
        own(tmp_path, "region,source\n" + "no name!,b\n" * 100_001 + '"never closed')


def test_a_row_is_held_against_two_earlier_ones_at_most(tmp_path, monkeypatch):
    counts = []
    monkeypatch.setattr("gemfold.config.rows._check_against", lambda _, rows: counts.append(len(list(rows))))
    own(tmp_path, "region,source,model\n" + "".join(f"r{n},b,\nr{n},b,signed\n" for n in range(20)))
    assert counts == [0, 1] * 20


@pytest.mark.parametrize(("name", "meant"), [("stop", "end"), ("res", "resolution"), ("Nc", "n_cells")])
def test_another_programs_name_for_a_setting_is_pointed_to_ours(tmp_path, name, meant):
    with pytest.warns(GemfoldWarning, match=f"is only copied to samples.tsv. Did you mean '{meant}'"):
        assert list(own(tmp_path, f"region,source,{name}\na,b,5000\n").rows) == ["a"]


@pytest.mark.parametrize(("name", "setting"), [("score", "xi"), ("stop", "end")])
def test_a_column_is_no_slip_for_a_setting_that_the_row_has(tmp_path, name, setting):
    cells = {"region": "a", "source": "b", "chrom": "1", setting: "5", name: "7"}
    assert own(tmp_path, f"{','.join(cells)}\n{','.join(cells.values())}\n").rows["a"].own == {name: "7"}


@pytest.mark.parametrize("name", ["seed", "solver", "keep_empty"])
def test_a_key_of_the_config_in_the_sheet_is_sent_there(tmp_path, name):
    with pytest.warns(GemfoldWarning, match=f"'{name}' is ignored. Set fit.{name} in the config"):
        own(tmp_path, f"region,source,{name}\na,b,1\n")


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("", "../up,a", "letters, digits"),
        ("", "b$(touch x),a", "letters, digits"),
        ("", "FIRST,a", "same region"),
        (",normalization", "first,other,balance", "other data"),
        (",values", "b,a,distances", "contacts only"),
        (",xi", "b,a,-1", "positive number"),
        (",xi", "b,a,nan", "positive number"),
        (",n_cells", 'b,a,"1,000"', "positive number"),
        (",normalization", "b,a,ice", "one of: uniform"),
        (",resolutoin", "b,a,5000", "Did you mean 'resolution'"),
        (",Bin size", "b,a,5000", "Did you mean 'resolution'"),
        (",exponnet", "b,a,4", "Did you mean 'exponent'"),
        (",start", "b,a,5", "chromosome"),
        (",chrom,start,end", "b,a,1,9,5", "empty"),
        (",regularization", "b,a,1", "signed"),
        (",normalization,n_cells", "b,a,balance,5", "uniform"),
        ("", "b,", "source is missing"),
    ],
)
def test_a_bad_row_is_named(tmp_path, header, cells, message):
    with pytest.raises(InputError, match=f"regions.tsv, line 3 .region .*{message}"):
        own(tmp_path, f"region,source{header}\nfirst,a\n{cells}\n")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"name": "../x"}, "name is '../x'"),
        ({"name": "reference"}, "other than 'reference'"),
        ({"ofline": True}, "Did you mean 'offline'"),
        ({"scan": {"xi": [1, 0]}}, "scan.xi.1 is 0"),
        ({"regions": "absent.tsv"}, "does not exist"),
        ({"data_dir": "absent"}, "not a folder"),
        ({"sources": {"a": {"file": "../x"}}}, "without a folder"),
    ],
)
def test_a_bad_config_is_named(tmp_path, config, message):
    with pytest.raises(InputError, match=f"config.yaml: .*{message}"):
        own(tmp_path, "region,source\na,b\n", **config)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "c.yaml").write_bytes("# été\r\nname: a\r\nregions: é.tsv\r\n".encode(encoding))
    assert read_config(tmp_path / "c.yaml") == {"name": "a", "regions": "é.tsv"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("regions: a\nregions: b", "line 2: 'regions' appears twice"),
        ("scan:\n\txi: 1", "line 2"),
        ("", "gemfold init"),
    ],
)
def test_a_config_that_cannot_be_read(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "c.yaml")
