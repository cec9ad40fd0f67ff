"""The rehearsal's folder: the files to serve, and the paper's config turned towards them."""

import hashlib

import pandas as pd
import yaml
from support.runs import ROOT

from rehearsal.data import write_gam, write_hic

PAPER = ROOT / "config" / "config.yaml"
NAME = "simulated"
QUICK_BINS = 30
# The one row that is scanned in the shrunken rehearsal. Fig. 2 shows its scan.
QUICK_SCANNED = ("hic_chr8_5kb", "uniform")
# The rows that a study names, and one of each other kind. A test fits the rest without Snakemake.
FEW_ROWS = (
    *("hic_chr8_5kb-uniform", "hic_chr16_5kb-uniform", "hic_chr14_100kb-uniform", "hic_chr7_10kb-balance"),
    *("gam_chr19_30kb", "gam_chr19_1Mb", "gam_chr12_100kb"),
)


def paper_config():
    return yaml.safe_load(PAPER.read_text())


def row_names(rows):
    return rows.region + ("-" + rows.normalization).replace("-gam", "")


def paper_sheet(few=False):
    rows = pd.read_csv(PAPER.with_name(paper_config()["regions"]), sep="\t")
    return rows[row_names(rows).isin(FEW_ROWS)].copy() if few else rows


def shrunken_sheet(few=False):
    rows = paper_sheet(few)
    rows["end"] = rows.start + QUICK_BINS * rows.resolution
    fixed = (rows.region != QUICK_SCANNED[0]) | (rows.normalization != QUICK_SCANNED[1])
    rows.loc[fixed, "xi"] = 0.7
    return rows


def prepare(folder, server, quick, few=False):
    """Write the files that `server` serves and the config, and return the config's path."""
    config, rows = paper_config(), shrunken_sheet(few) if quick else paper_sheet()
    config |= {"name": NAME, "regions": str(PAPER.with_name(config["regions"]))}
    config["sources"] = {
        name: _stand_in(source, rows, name, server) for name, source in config["sources"].items()
    }
    if quick:
        config = _merged(config, yaml.safe_load((ROOT / "tests" / "rehearsal" / "quick.yaml").read_text()))
        rows.to_csv(folder / config["regions"], sep="\t", index=False)
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    return path


def _stand_in(source, rows, name, server):
    """A source of the same format and with as many addresses, whose names cannot pass for GEO's."""
    own, checksum = rows[rows.source == name], None
    if source["file"].endswith(".hic"):
        path = server.folder / "simulated.hic"
        write_hic(path, own)
    else:
        width = int(own.resolution.min())
        path = server.folder / f"simulated_segregation_at_{width}bp.txt.gz"
        checksum = write_gam(path, rows[rows.normalization == "gam"], width)
    # Regions are cached by address, so other counts need another one.
    version = hashlib.sha256(path.read_bytes()).hexdigest()[:8]
    urls = [f"{server.url(path.name)}?version={version}&mirror={n}" for n in range(len(source["urls"]))]
    return {"simulated": True, "file": path.name, "sha256": checksum, "urls": urls}


def _merged(config, changes):
    nested = {key for key, value in changes.items() if isinstance(value, dict) and key in config}
    return config | changes | {key: _merged(config[key], changes[key]) for key in nested}
