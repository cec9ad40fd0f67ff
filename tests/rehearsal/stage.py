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


def paper_config():
    return yaml.safe_load(PAPER.read_text())


def paper_sheet():
    return pd.read_csv(PAPER.with_name(paper_config()["regions"]), sep="\t")


def shrunken_sheet():
    rows = paper_sheet()
    rows["end"] = rows.start + QUICK_BINS * rows.resolution
    fixed = (rows.region != QUICK_SCANNED[0]) | (rows.normalization != QUICK_SCANNED[1])
    rows.loc[fixed, "xi"] = 0.7
    return rows


def prepare(folder, server, quick):
    """Write the files that `server` serves and the config, and return the config's path."""
    config, rows = paper_config(), shrunken_sheet() if quick else paper_sheet()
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
