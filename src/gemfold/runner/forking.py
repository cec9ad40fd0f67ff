"""Local jobs as forks of one process that has already imported the libraries.

Most jobs compute for less time than Python takes to import NumPy, SciPy and Matplotlib. So the first job of a
run starts a server, which imports them once and forks for each job. A job is still a process of its own, with
its own environment, folder, memory and exit status.

The server listens on no address. It inherits one end of a socket pair, through which it receives another such
end for each job. When the first pair closes, because the run has ended or was killed, it ends its jobs
and itself.
"""

import atexit
import gc
import importlib
import io
import json
import logging
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress

#: What Snakemake sets for a job with one thread. A BLAS reads them as it loads, and then starts no threads,
#: which a fork would lose.
ONE_THREAD = dict.fromkeys(
    [
        *(f"{library}_NUM_THREADS" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")),
        "VECLIB_MAXIMUM_THREADS",
    ],
    "1",
)
# By default glibc hands each large array back to the system, and the next one pays for fresh pages.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
#: What most jobs import. A job imports whatever else it needs.
PRELOADED = (
    *("snakemake.io", "snakemake.iocontainers", "snakemake.logging", "cooler", "scipy.stats"),
    *("gemfold.fit.positive.newton", "gemfold.report.folder"),
    *(f"gemfold.runner.{name}" for name in ("job", "fetch", "fitting", "status", "windows", "joining")),
    *(
        f"gemfold.studies.{name}"
        for name in ("compare", "dynamics", "known_model", "robustness", "trust", "validation")
    ),
    *(f"gemfold.report.{name}" for name in ("couplings", "spatial")),
)
_STARTED = b"started\n"


class ForkServer:
    """Runs Python scripts on one thread each, with `modules` imported. Threads may call `run` at once."""

    def __init__(self, modules: Sequence[str] = PRELOADED) -> None:
        self._modules = modules
        self._lock = threading.Lock()
        self._server: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def run(self, script: str, environment: Mapping[str, str]) -> int | None:
        """Run a script in the working directory, and return its status as `subprocess` gives it.

        None says that the script did not start, so that the caller can run it in a plain process.
        """
        request = {"script": script, "folder": os.getcwd(), "environment": {**environment, **ONE_THREAD}}  # noqa: PTH109
        answer = b""
        with suppress(OSError):
            ours, theirs = socket.socketpair()
            with ours:
                with theirs, self._lock:
                    socket.send_fds(self._connect(), [b"."], [theirs.fileno()])
                ours.sendall(json.dumps(request).encode() + b"\n")
                while part := ours.recv(64):
                    answer += part
        if answer:
            # Without a status the server has died, and nobody knows how the job ended.
            return int(answer.removeprefix(_STARTED) or 1)
        if self._server is not None:
            with suppress(subprocess.TimeoutExpired):
                if self._server[0].wait(1) == -signal.SIGINT:  # Ctrl-C was meant for the waiting jobs too
                    return -signal.SIGINT
        return None

    def close(self) -> None:
        """End the server and its jobs, and wait for that."""
        if self._server is not None:
            process, control = self._server
            control.close()
            process.wait()

    def _connect(self) -> socket.socket:
        if self._server is None:
            ours, theirs = socket.socketpair()
            with theirs:
                # Without -P, a file of the user's could pass for a module.
                command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), *self._modules]
                environment = {**_KEEP_MEMORY, **os.environ, **ONE_THREAD}
                process = subprocess.Popen(command, env=environment, pass_fds=[theirs.fileno()])
            self._server = process, ours
            atexit.register(self.close)
        return self._server[1]


def warm_up(modules: Sequence[str]) -> None:
    """Import the modules. If they draw, do so once, which builds Matplotlib's parser of formulas."""
    for name in modules:
        importlib.import_module(name)
    if "matplotlib" in sys.modules:
        from matplotlib.figure import Figure

        from gemfold.report.style import styled

        with styled():
            figure = Figure((1, 1))
            figure.text(0, 0, r"$\xi^2$")
            for kind in ("png", "pdf"):
                figure.savefig(io.BytesIO(), format=kind)


def _serve(control: socket.socket) -> socket.socket | None:
    """Fork for each connection that arrives. A fork returns its connection; the server, None at its end."""
    jobs: dict[int, socket.socket] = {}
    woken, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda number, frame: None)
    while True:
        if woken in select.select([control, woken], [], [])[0]:
            woken.recv(4096)
            while jobs and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                with suppress(OSError, KeyError), jobs.pop(ended[0]) as connection:
                    connection.sendall(b"%d" % os.waitstatus_to_exitcode(ended[1]))
            continue
        message, descriptors, _, _ = socket.recv_fds(control, 1, 1)
        if not message:
            break
        for descriptor in descriptors:
            connection = socket.socket(fileno=descriptor)
            connection.set_inheritable(False)
            try:
                pid = os.fork()
            except OSError:
                connection.close()
                continue
            if not pid:
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                for other in (control, woken, waker, *jobs.values()):
                    other.close()
                return connection
            jobs[pid] = connection
    # The run's lock on its folder is gone, so no job may write there any more.
    for pid in jobs:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    return None


def _run_job(connection: socket.socket) -> int:
    """Become the process that was asked for, run its script, and return the status that Python would."""
    try:
        connection.sendall(_STARTED)
        request = json.loads(connection.makefile("rb").readline())
        os.chdir(request["folder"])
        os.environ.clear()
        os.environ.update(request["environment"])
        tempfile.tempdir, sys.argv = None, [request["script"]]
        runpy.run_path(request["script"], run_name="__main__")
    except SystemExit as stop:
        if stop.code is None or isinstance(stop.code, int):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def _main() -> None:
    # Ctrl-C ends the server without a traceback. A job gets its KeyboardInterrupt, and cleans up.
    on_interrupt = signal.getsignal(signal.SIGINT)
    if on_interrupt is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A collection in a job would touch every object of the libraries, and so copy their memory.
    gc.disable()
    with suppress(Exception):  # a job that needs a broken library will say so itself, in its log
        warm_up(sys.argv[2:])
    gc.freeze()
    gc.enable()
    status = 0
    if connection := _serve(socket.socket(fileno=int(sys.argv[1]))):
        signal.signal(signal.SIGINT, on_interrupt)
        status = _run_job(connection)
    with suppress(OSError, ValueError):
        logging.shutdown()
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)  # taking the libraries apart would cost more than many a job


if __name__ == "__main__":
    _main()
