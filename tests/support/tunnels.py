"""TLS and a proxy in front of the loopback server."""

import contextlib
import select
import socket
import socketserver
import ssl
import struct
import subprocess
import threading


def certificate(folder):
    """A new self-signed certificate for 127.0.0.1: its file, and a server's context."""
    file, key = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", file, "-keyout", key]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file, key)
    return file, context


class Tunnel(socketserver.ThreadingTCPServer):
    """Passes connections on to one `port` of 127.0.0.1, and to no other, whatever a client asks for.

    With a `tls` context it is an https server, and otherwise a proxy for CONNECT or SOCKS 5. Each connection
    waits for `delay` seconds, and takes the next of `faults`: ``close``, ``reset``, ``login`` (SOCKS refuses
    the password), or the proxy's status.
    """

    daemon_threads = True

    def __init__(self, port, tls=None):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target, self.tls, self.port = port, tls, self.server_address[1]
        self.faults, self.delay, self.connections = [], 0, 0
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def __exit__(self, *exception):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        tunnel, near = self.server, self.request
        tunnel.connections += 1
        fault = tunnel.faults.pop(0) if tunnel.faults else None
        tunnel.closing.wait(tunnel.delay)
        with contextlib.suppress(OSError):
            greeting = near.recv(1 << 16) if fault or not tunnel.tls else b""
            if fault == "reset":
                near.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                near.close()
            elif greeting.startswith(b"\5") and fault != "close":
                self._socks(near, fault)
            elif isinstance(fault, int):
                near.sendall(b"HTTP/1.1 %d No\r\n\r\n" % fault)
            elif not fault and tunnel.tls:
                with tunnel.tls.wrap_socket(near, server_side=True) as secure:
                    self._relay(secure)
            elif not fault:
                near.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                self._relay(near)

    def _socks(self, near, fault):
        """RFC 1928, with the login of RFC 1929."""
        near.sendall(b"\5\2")
        near.recv(1 << 16)
        near.sendall(b"\1\1" if fault == "login" else b"\1\0")
        if near.recv(1 << 16):
            near.sendall(bytes([5, fault or 0, 0, 1, 0, 0, 0, 0, 0, 0]))
            if not fault:
                self._relay(near)

    def _relay(self, near):
        with socket.create_connection(("127.0.0.1", self.server.target)) as far:
            while not self.server.closing.is_set():
                for ready in select.select([near, far], [], [], 0.05)[0]:
                    if not (data := ready.recv(1 << 16)):
                        return
                    (far if ready is near else near).sendall(data)
