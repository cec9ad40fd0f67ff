"""The routes of the Snakemake workflow catalog: workflow/Snakefile alone, and imported as a module."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import yaml
from support.runs import ROOT, table, write_counts
from support.server import Fault, Server, refusing_url

# The statements that snakedeploy 0.17 writes to workflow/Snakefile.
DEPLOYED = """
from snakemake.utils import min_version
min_version("6.10.0")
configfile: "config/config.yaml"

module gemfold:
    snakefile:
        {snakefile}
    config:
        config

use rule * from gemfold"""
LOCAL = repr(str(ROOT / "workflow" / "Snakefile"))
OWN_HANDLERS = "".join(f"\non{name}:\n    print('own on{name}')\n" for name in ("start", "success", "error"))


def deploy(folder, text):
    shutil.copytree(ROOT / "config", folder / "config")
    (folder / "workflow").mkdir()
    (folder / "workflow" / "Snakefile").write_text(text)


def snakemake(folder, *flags, status=0, env=None):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--scheduler", "greedy", *map(str, flags)]
    env = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")} | (env or {})
    done = subprocess.run(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == status and "works differently" not in done.stdout, done.stdout[-4000:]
    return done.stdout


def outputs(text):
    return sorted(re.findall(r"^ +output: .*", text, re.MULTILINE))


def test_every_route_plans_the_jobs_of_the_main_snakefile(tmp_path):
    deploy(tmp_path, DEPLOYED.format(snakefile=LOCAL) + " as gem_*\n")
    demo = ("-n", "--configfile", "config/demo.yaml")
    expected = outputs(snakemake(tmp_path, "-s", ROOT / "Snakefile", *demo))
    assert len(expected) > 15
    assert outputs(snakemake(tmp_path, "-s", ROOT / "workflow" / "Snakefile", *demo)) == expected
    shutil.copy(tmp_path / "config" / "demo.yaml", tmp_path / "config" / "config.yaml")
    renamed = snakemake(tmp_path, "-n")
    assert outputs(renamed) == expected
    assert "rule gem_table_s1:" in renamed


def test_a_deployed_workflow_fails_on_a_failed_download_and_tries_it_again(tmp_path):
    # A repository on disk stands in for GitHub's. Git may use no other, and any request finds a closed proxy.
    origin, work = tmp_path / "origin", tmp_path / "work"
    shutil.copytree(ROOT / "workflow", origin / "workflow")
    shutil.copy(ROOT / "Snakefile", origin)
    for words in ("init", "add .", "-c user.name=test -c user.email= commit -m test", "tag v1"):
        subprocess.run(["git", *words.split()], cwd=origin, check=True, capture_output=True)
    env = {"GIT_ALLOW_PROTOCOL": "file", "GITHUB_TOKEN": "", "GIT_CONFIG_COUNT": "1"}
    env |= {
        "GIT_CONFIG_KEY_0": f"url.{origin}.insteadOf",
        "GIT_CONFIG_VALUE_0": "https://github.com/lab/gemfold",
    }

    deploy(work, DEPLOYED.format(snakefile='github("lab/gemfold", path="workflow/Snakefile", tag="v1")'))
    write_counts(tmp_path / "site" / "chr5_10kb.RAWobserved")
    (work / "config" / "regions.tsv").write_text(
        "region,source,chrom,start,end,xi,n_cells\na,s,5,1M,1.24M,1,1000\n"
    )
    with Server(tmp_path / "site") as server, refusing_url("") as closed:
        env |= {"https_proxy": closed}
        source = {"file": "chr5_10kb.RAWobserved", "urls": [server.url("chr5_10kb.RAWobserved")]}
        config = {"name": "mine", "regions": "regions.tsv", "sources": {"s": source}}
        (work / "config" / "config.yaml").write_text(yaml.safe_dump(config))
        server.inject(Fault(status=404), times=None)
        assert "gemfold: error: 0 of 1 rows have a model" in snakemake(work, status=1, env=env)
        server.heal()
        assert "1 of 1 rows have a model" in snakemake(work, env=env)
    assert table(work / "results/mine/tables/table_s1.tsv").status.tolist() == ["ok"]
    assert (work / "results/mine/figures/a.overview.png").exists()


def test_renamed_rules_run_beside_the_handlers_of_the_importing_workflow(tmp_path):
    changed = "\nuse rule status from gemfold as gem_status with:\n    threads: 1\n"
    deploy(tmp_path, DEPLOYED.format(snakefile=LOCAL) + " as gem_*\n" + changed + OWN_HANDLERS)
    config = {
        "name": "logs",
        "regions": "regions.tsv",
        "sources": {"s": {"simulate": {"kind": "hic", "n_bins": 20}}},
    }
    (tmp_path / "config" / "config.yaml").write_text(yaml.safe_dump(config))
    status, model = "results/logs/status.json", "results/logs/fits/a-spatial/model.npz"

    def run(rows, **keywords):
        (tmp_path / "config" / "regions.tsv").write_text(f"region,source,model\n{rows}")
        return re.findall(
            r"^own on\w+|\d of \d rows", snakemake(tmp_path, status, model, **keywords), re.MULTILINE
        )

    assert run("a,s,spatial\n") == ["own onstart", "1 of 1 rows", "own onsuccess"]
    assert not json.loads((tmp_path / status).read_text())["failed"]
    assert (tmp_path / "results/logs/.lock").exists()
    assert run("a,s,spatial\nb,typo.cool,\n", status=1) == ["own onstart", "1 of 2 rows", "own onerror"]


def test_a_prefix_is_refused(tmp_path):
    deploy(
        tmp_path, DEPLOYED.format(snakefile=LOCAL).replace("    config:", "    prefix: 'sub'\n    config:")
    )
    assert "takes no prefix" in snakemake(tmp_path, "-n", "--config", "offline=true", status=1)


def test_without_gemfold_installed_the_checkout_is_used_or_one_line_says_what_to_do(tmp_path):
    # Python with -S sees only these links to the installed packages.
    (packages := tmp_path / "packages").mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "gemfold" not in path.name:
            (packages / path.name).symlink_to(path)
    env = os.environ | {"PYTHONPATH": str(packages)}

    def run(snakefile, *flags):
        command = [sys.executable, "-S", "-m", "snakemake", "-s", snakefile, *flags]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    done = run(ROOT / "workflow" / "Snakefile", "-n", "--configfile", ROOT / "config" / "demo.yaml")
    assert done.returncode == 0, done.stderr
    done = run(shutil.copy(ROOT / "Snakefile", tmp_path), "--lint")
    (line,) = (done.stdout + done.stderr).splitlines()
    assert done.returncode == 1
    assert "pip install 'gemfold @ git+URL@TAG'" in line
