"""Fetching through the workflow, and runs that are killed."""

import gzip
import hashlib
import shutil

import psutil
import pytest
import yaml
from support.hic_writer import toy_genome
from support.runs import gemfold, killed_when, succeeds, table
from support.secrets import leaks
from support.server import Fault, Server, refusing_url

from gemfold import load_fit, reconstruct
from gemfold.io.archive import load_contacts
from gemfold.io.web.credentials import public
from gemfold.runner.fetch import simulate_source
from gemfold.runner.job import read_json
from gemfold.studies.dynamics import simulate_fit

TABLE = "results/mine/tables/table_s1.tsv"
DYNAMICS = {"regions": {"a": {}}, "variants": ["gem"], "replicas": 1, "frames": 100, "steps_per_frame": 1000}


def configure(folder, sheet, **config):
    folder.mkdir(exist_ok=True)
    (folder / "regions.csv").write_text(sheet)
    (folder / "config.yaml").write_text(yaml.safe_dump({"name": "mine", "regions": "regions.csv", **config}))


def test_fetching_survives_dead_hosts_and_a_kill(tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    settings = {"kind": "gam", "n_bins": 20, "resolution": 1000, "n_loops": 3, "n_slices": 3000, "seed": 0}
    simulate_source(settings, site / "gam.txt", site / "planted.tsv")
    content = (site / "gam.txt").read_bytes()
    (site / "gam.txt.gz").write_bytes(gzip.compress(content, 0))
    writer, counts, _ = toy_genome()
    writer.write(site / "toy.hic")
    sheet = "region,source,chrom,start,end,resolution,xi,n_cells\n"
    sheet += "gam,slices,,,,,0.7,\nhic,map,chr1,10k,40k,1kb,1,3000\n"

    def sources(*addresses):
        def urls(name):
            return [address(name) for address in addresses]

        slices = {
            "file": "gam.txt.gz",
            "sha256": hashlib.sha256(content).hexdigest(),
            "urls": urls("gam.txt.gz"),
        }
        return {"slices": slices, "map": {"file": "toy.hic", "urls": urls("toy.hic")}}

    def secret(name):
        return server.url(name).replace("://", "://alice:hunter2@") + "?token=hunter2"

    with Server(site) as server, refusing_url("") as dead:
        sheet += f"direct,{secret('toy.hic')},chr1,10k,30k,1kb,1,3000\n"
        configure(work, sheet, sources=sources(lambda name: dead + name, secret))
        server.inject(Fault(status=404), times=None)
        done = gemfold(work, "run", "config.yaml")
        assert done.returncode == 1
        warning, message = done.stdout.split("gemfold: error: 0 of 3")
        assert all(words in warning for words in ("out of reach", "gam:", "hic:", "direct:", "404"))
        assert all(
            words in message for words in ("data_dir=FOLDER", "gam.txt.gz", "chr1_1kb.RAWobserved", "404")
        )
        assert table(work / TABLE).status.tolist() == ["no data"] * 3
        assert "hunter2" not in done.stdout
        assert leaks(work, "hunter2") == ["config.yaml", "regions.csv"]

        server.heal()
        server.inject(Fault(drip=(1024, 0.1)), name="gam.txt.gz", times=None)
        with killed_when(lambda: list(work.glob("resources/*/.*.partial")), work, "run", "config.yaml"):
            assert not list(work.glob("resources/*/gam.txt.gz"))
        server.heal()
        on_command_line = f"sources={{map: {{urls: ['{secret('toy.hic')}']}}}}"
        assert "hunter2" not in succeeds(work, "run", "config.yaml", "--config", on_command_line)
        assert leaks(work, "hunter2") == ["config.yaml", "regions.csv"]
        assert "results/mine/report.html" in leaks(work, public(secret("toy.hic")))
        sent = {(request.headers["Authorization"], request.query) for request in server.requests}
        assert sent == {("Basic YWxpY2U6aHVudGVyMg==", "token=hunter2")}
        assert not list(work.glob("resources/*/.*.partial"))
        assert table(work / TABLE).source.tolist() == [
            public(secret(name)) for name in ("gam.txt.gz", "toy.hic", "toy.hic")
        ]
        assert (load_contacts(work / "results/mine/contacts/hic.npz").values == counts[10:40, 10:40]).all()

        # A fresh run, offline, finds all that it needs in the cache, and makes the same table.
        fetched, requests = (work / TABLE).read_text(), len(server.requests)
        shutil.rmtree(work / "results")
        succeeds(work, "run", "config.yaml", TABLE, "--config", "offline=true", on_command_line)
        assert ((work / TABLE).read_text(), len(server.requests)) == (fetched, requests)
    assert table(work / TABLE).sha256[0] == hashlib.sha256((site / "gam.txt.gz").read_bytes()).hexdigest()


def test_a_run_killed_in_a_fit_resumes_to_the_same_model(tmp_path):
    source = {"s": {"simulate": {"kind": "hic", "n_bins": 300, "n_loops": 30}}}
    configure(tmp_path, "region,source,xi,n_cells\na,s,0.4,1000\n", sources=source)
    work, arguments = tmp_path, ("run", "config.yaml", TABLE)
    env = {"GEMFOLD_CHECKPOINT_SECONDS": "0"}
    with killed_when(
        lambda: list(work.glob("results/mine/fits/a/scan/.*/*.state.npz")), work, *arguments, env=env
    ):
        assert not (work / TABLE).exists()
    succeeds(work, *arguments)
    assert "resuming" in (work / "results/mine/logs/fit/a/nc1000_xi0.4.log").read_text()
    resumed = load_fit(work / "results/mine/fits/a")
    whole = reconstruct(load_contacts(work / "results/mine/contacts/a.npz"), xi=0.4, n_cells=1000)
    assert resumed.model.pairs.tolist() == whole.model.pairs.tolist()
    assert resumed.model.k.tolist() == whole.model.k.tolist()


def test_a_run_killed_in_lammps_ends_with_the_same_frames_and_locks_out_a_second_run(tmp_path):
    pytest.importorskip("lammps")
    source = {"s": {"simulate": {"kind": "hic", "n_bins": 20, "n_loops": 2}}}
    configure(tmp_path, "region,source,xi,n_cells\na,s,1,1000\n", sources=source, dynamics=DYNAMICS)
    work, wanted = tmp_path, "results/mine/tables/dynamics.tsv"

    def lammps():
        found = []
        for child in psutil.Process().children(recursive=True):
            try:
                found += [child] * (child.name() == "lmp")
            except psutil.NoSuchProcess:
                continue
        return found

    with killed_when(lammps, work, "run", "config.yaml", wanted):
        for process in lammps():
            process.suspend()
        assert "Another run" in gemfold(work, "run", "config.yaml", wanted).stdout
    assert not (work / wanted).exists()
    succeeds(work, "run", "config.yaml", wanted)
    assert table(work / wanted).frames.tolist() == [100]
    replica, whole = work / "results/mine/dynamics/a/gem/replica1", work / "whole" / "trajectory.dcd"
    settings = read_json(replica / "run.json")["parameters"]
    simulate_fit(work / "results/mine/fits/a/model.npz", "a", "gem", 1, settings, None, whole)
    assert (replica / "trajectory.dcd").read_bytes() == whole.read_bytes()
