"""A forked job is a process like any other, and nothing outlives the run."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from gemfold.runner.forking import ForkServer

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")

WAITS = """
import os, pathlib, time
try:
    pathlib.Path("pid.tmp").write_text(str(os.getpid()))
    os.rename("pid.tmp", "pid")
    time.sleep(60)
finally:
    pathlib.Path("cleaned").touch()
"""
CLIENT = """
import os, signal
from gemfold.runner.forking import ForkServer
signal.signal(signal.SIGINT, lambda *given: None)
print(ForkServer([]).run("job.py", os.environ))
"""


@pytest.fixture(scope="module")
def server():
    server = ForkServer(["numpy"])
    yield server
    server.close()


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(server, code, name="job.py", **environment):
    Path(name).write_text(code)
    return server.run(name, environment)


def waiting_job():
    deadline = time.monotonic() + 120
    while not Path("pid").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return psutil.Process(int(Path("pid").read_text()))


def test_all_that_is_preloaded_exists_and_is_safe_to_fork():
    """The server itself passes over a failure. A child of a process that has loaded hictkpy can hang."""
    code = "from gemfold.runner.forking import *; warm_up(PRELOADED); sys.exit('hictkpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", f"import sys; {code}"], check=True)


def test_a_broken_library_does_not_stop_the_jobs():
    server = ForkServer(["no_such_module"])
    assert run(server, "raise SystemExit(5)") == 5
    server.close()


@pytest.mark.parametrize(
    "code",
    [
        "pass",
        "raise SystemExit",
        "raise SystemExit(3)",
        "raise SystemExit('why')",
        "1 / 0",
        "import os; os.kill(os.getpid(), 9)",
        "import subprocess; raise SystemExit(subprocess.call('exit 7', shell=True))",
    ],
)
def test_the_status_is_that_of_a_plain_python(server, code):
    assert run(server, code) == subprocess.call([sys.executable, "-S", "job.py"])


def test_a_job_has_its_own_settings_and_leaves_none_behind(server, tmp_path):
    assert run(server, "import os, numpy; numpy.mark = os.environ['MARK'] = 'x'; os.chdir('/')") == 0
    code = """
import json, os, sys, tempfile, threadpoolctl
seen = [os.environ.get("MARK"), hasattr(sys.modules["numpy"], "mark"), os.environ["WORD"]]
seen.append(tempfile.gettempdir())
with open("seen", "w") as file:
    json.dump([*seen, max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())], file)
"""
    assert run(server, code, WORD="ξ '$x\n", TMPDIR=str(tmp_path), OMP_NUM_THREADS="8") == 0
    assert json.loads(Path("seen").read_text()) == [None, False, "ξ '$x\n", str(tmp_path), 1]


def test_jobs_run_side_by_side_and_each_gets_its_own_status(server):
    code = """
import glob, os, time
os.mkdir(os.environ["N"] + ".here")
for _ in range(3000):
    if len(glob.glob("*.here")) == 6:
        raise SystemExit(int(os.environ["N"]))
    time.sleep(0.01)
"""
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda n: run(server, code, f"{n}.py", N=str(n)), range(6))) == list(range(6))


def test_a_job_whose_server_dies_fails_and_later_ones_are_handed_back():
    server = ForkServer([])
    assert run(server, "import os; os.kill(os.getppid(), 9)") == 1
    assert run(server, "open('ran', 'w').close()") is None and not Path("ran").exists()
    server.close()


@pytest.mark.parametrize("how", ["kill", "terminate", "interrupt"])
def test_nothing_outlives_the_run(how):
    Path("job.py").write_text(WAITS)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    client = subprocess.Popen([sys.executable, "-c", CLIENT], text=True, start_new_session=True, **pipes)
    waiting_job()
    if how == "interrupt":
        os.killpg(client.pid, signal.SIGINT)
    else:
        getattr(client, how)()
    # The server and the job hold both pipes open for as long as they live.
    status, errors = client.communicate(timeout=30)
    assert not errors
    if how == "interrupt":
        assert int(status) and Path("cleaned").exists()
