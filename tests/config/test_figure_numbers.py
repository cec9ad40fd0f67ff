"""The paper's numbers in its config belong to figures that it draws."""

from support.runs import ROOT

from gemfold.config.schema import read_config
from gemfold.config.settings import load_settings


def test_the_papers_figures_are_numbered_in_the_order_of_the_sheet():
    file = ROOT / "config" / "config.yaml"
    settings = load_settings(read_config(file), [file], ROOT / "workflow" / "schemas")
    config, numbers = settings.config, settings.config["figure_numbers"]
    assert [numbers[f"{row}.overview"] for row in settings.rows] == [f"S{n}" for n in range(1, 26)]
    regions = config["figures"] | {"robustness": config["robustness"]["regions"]}
    regions |= dict.fromkeys(("dynamics", "binned_couplings"), config["dynamics"]["regions"])
    drawn = {
        f"{settings.find_row(name, '').name}.{kind}" for kind, names in regions.items() for name in names
    }
    drawn |= {"bd_convergence", "bd_direct_mapping", "bd_noise", "form_factors", "stability_diagram"}
    assert {name for name in numbers if not name.endswith(".overview")} == drawn
