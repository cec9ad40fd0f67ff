from pathlib import Path

from gemfold.config.settings import load_settings

SCHEMAS = Path(__file__).resolve().parents[2] / "workflow" / "schemas"


def test_the_seed_reaches_only_the_fits_that_draw(tmp_path):
    sheet = tmp_path / "regions.tsv"
    sheet.write_text("region\tsource\tmodel\na\tmap.txt\tpositive\na\tmap.txt\tsigned\n")
    one, two = (
        load_settings({"name": "x", "regions": str(sheet), "fit": {"seed": seed}}, [], SCHEMAS)
        for seed in (1, 2)
    )
    assert one.fit_settings("a") == two.fit_settings("a")
    assert one.fit_settings("a-signed") != two.fit_settings("a-signed")
    assert two.rows["a"].options.seed == 2
