"""A loopback HTTP server for a folder, which records requests and misbehaves on demand.

::

    with Server(folder) as server:
        server.inject(Fault(status=503), after=2)  # the third request fails
        server.inject(Fault(drip=(1024, 0.1)), times=None)  # all others get 10 kB a second
        fetch(server.url("map.hic"))
        assert len(server.requests) == 5
"""

import contextlib
import os
import re
import socket
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock
from urllib.parse import quote, unquote, urlsplit

HTML_PAGE = b"\n<!DOCTYPE html>\n<html><body>The service is unavailable.</body></html>\n"
QUICK_CLIENT = {"GEMFOLD_HTTP_TIMEOUT": "5", "GEMFOLD_HTTP_RETRIES": "2", "GEMFOLD_HTTP_BACKOFF": "0"}


@dataclass(frozen=True)
class Fault:
    """What goes wrong with one answer. The default is nothing."""

    status: int | None = None  # answer with this status and `body` in place of the file
    body: bytes = b""
    headers: dict = field(default_factory=dict)  # set these headers; None leaves one out
    ignore_range: bool = False
    shift: int = 0  # serve a range that starts this much later
    unknown_size: bool = False  # give * for the size in Content-Range
    cut: int | None = None  # close the connection after this many bytes of the body
    stall: int | None = None  # fall silent after this many bytes of the body
    drip: tuple[int, float] | None = None  # send the body as (bytes, seconds of pause)
    silent: bool = False  # never answer
    drip_headers: bool = False  # never finish the headers
    hang_up: bool = False  # close the connection without an answer


@dataclass
class Request:
    """One request as it arrived, with the number of body bytes that have been sent in answer."""

    name: str
    headers: dict
    client_port: int
    span: tuple[int, int] | None = None  # half-open
    sent: int = 0
    query: str = ""


@dataclass
class _Rule:
    fault: Fault
    name: str | None
    after: int
    times: int | None


class Server:
    """Serves `folder` on 127.0.0.1 inside a ``with`` block.

    Inside the block, this process and its children know no proxy, and gemfold retries without pauses.
    Keyword arguments in capitals set further environment variables for the block.
    """

    def __init__(self, folder, port=0, **environment):
        self.port = port
        self.folder = Path(folder)
        self.requests = []
        self.closing = threading.Event()
        self._rules = []
        self._lock = threading.Lock()
        self._environment = QUICK_CLIENT | environment

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.enter_context(without_proxies(**self._environment))
            self._http = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", self.port), _Handler))
            self.port = self._http.server_port
            self._http.owner = self
            threading.Thread(target=self._http.serve_forever, args=(0.005,), daemon=True).start()
            stack.callback(self._http.shutdown)
            stack.callback(self.closing.set)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *exception):
        self._cleanup.close()

    def url(self, name):
        return f"http://127.0.0.1:{self.port}/{quote(name)}"

    def inject(self, fault, *, name=None, after=0, times=1):
        """Apply `fault` to `times` requests (None: all) for `name` (None: any), once `after` have passed."""
        self._rules.append(_Rule(fault, name, after, times))

    def redirect(self, name, target):
        self.inject(Fault(status=302, headers={"Location": self.url(target)}), name=name, times=None)

    def heal(self):
        """Withdraw all faults."""
        self._rules = []

    @property
    def bytes_sent(self):
        return sum(request.sent for request in self.requests)

    def admit(self, request):
        """Record a request and choose its fault: the first one injected that is due."""
        with self._lock:
            self.requests.append(request)
            for rule in self._rules:
                if rule.name not in (None, request.name) or rule.times == 0:
                    continue
                if rule.after:
                    rule.after -= 1
                    continue
                if rule.times is not None:
                    rule.times -= 1
                return rule.fault
        return Fault()


@contextlib.contextmanager
def without_proxies(**environment):
    """Hide the machine's proxies, which would carry requests for the loopback interface elsewhere."""
    kept = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    # With no such variable at all, macOS would supply the system's proxies.
    with mock.patch.dict(os.environ, kept | {"no_proxy": "127.0.0.1"} | environment, clear=True):
        yield


@contextlib.contextmanager
def refusing_url(name):
    """An address at which connections are refused: its port is held, but nothing listens there."""
    with without_proxies(), socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}/{name}"


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def handle(self):
        # Clients are expected to walk away from bad answers.
        with contextlib.suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        self.owner = self.server.owner
        name = unquote(urlsplit(self.path).path).lstrip("/")
        self.record = Request(
            name, dict(self.headers), self.client_address[1], query=urlsplit(self.path).query
        )
        self.fault = self.owner.admit(self.record)
        path = self.owner.folder / name
        if self.fault.hang_up:
            self.close_connection = True
        elif self.fault.silent:
            self.close_connection = self.owner.closing.wait()
        elif self.fault.drip_headers:
            self.close_connection = True
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Padding: ")
            while not self.owner.closing.wait(0.02):
                self.wfile.write(b".")
        elif self.fault.status is not None or ".." in name or not path.is_file():
            self._send_head(self.fault.status or 404, {"Content-Length": len(self.fault.body)})
            self.wfile.write(self.fault.body)
        else:
            self._send_file(path)

    def _send_head(self, status, headers):
        headers = headers | self.fault.headers
        self.send_response_only(status)
        headers = {"Date": self.date_time_string()} | headers
        for key, value in headers.items():
            if value is not None:
                self.send_header(key, str(value))
        self.end_headers()
        self.close_connection = headers["Content-Length"] is None

    def _send_file(self, path):
        stat = path.stat()
        start, stop, status = 0, stat.st_size, 200
        headers = {
            "ETag": f'"{stat.st_size:x}-{stat.st_mtime_ns:x}"',
            "Last-Modified": self.date_time_string(stat.st_mtime),
        }
        wanted = self.headers.get("Range", "").replace("=-1", f"={stop - 1}-{stop - 1}")
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", wanted)
        if asked and not self.fault.ignore_range:
            start, stop, status = int(asked[1]) + self.fault.shift, min(int(asked[2]) + 1, stop), 206
            if start >= stop:
                self._send_head(416, {"Content-Length": 0, "Content-Range": f"bytes */{stat.st_size}"})
                return
            size = "*" if self.fault.unknown_size else stat.st_size
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
        self.record.span = start, stop
        self._send_head(status, headers | {"Content-Length": stop - start})
        with path.open("rb") as file:
            file.seek(start)
            self._send_body(file, stop - start)

    def _send_body(self, file, size):
        limit = min(n for n in (size, self.fault.cut, self.fault.stall) if n is not None)
        step, pause = self.fault.drip or (1 << 16, 0)
        while self.record.sent < limit and not self.owner.closing.wait(pause):
            chunk = file.read(min(step, limit - self.record.sent))
            if not chunk:
                break
            self.record.sent += len(chunk)
            self.wfile.write(chunk)
        if self.fault.stall is not None:
            self.owner.closing.wait()
        self.close_connection |= self.record.sent < size
