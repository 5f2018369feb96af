"""PostgreSQL, Redis and an HTTP server of our own on loopback, each for the length of a block."""

import contextlib
import glob
import http.server
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
import urllib.parse

import pytest

HOST = "127.0.0.1"
BODY = b'{"answer": 42}\n'
LINES = b"".join(b"line %d\n" % number for number in range(100_000))


def program(name, package):
    """Debian keeps PostgreSQL's own programs off the path."""
    folders = [os.environ.get("PATH", ""), *sorted(glob.glob("/usr/lib/postgresql/*/bin"))[::-1]]
    found = shutil.which(name, path=os.pathsep.join(folders))
    if found is None:
        give_up = pytest.fail if os.environ.get("LINPY_REQUIRE_SERVERS") == "1" else pytest.skip
        give_up(f"`{name}` was not found: install it, as with `apt-get install {package}`")
    return found


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(command, ready, folder, user=None):
    """Start `command(port)`, and give the port once the server has logged `ready`.

    Another process may take a free port first. The server then exits, and is started again.
    """
    log = os.path.join(folder, "log")
    for _ in range(3):
        port = free_port()
        with open(log, "wb") as output:
            server = subprocess.Popen(
                command(str(port)), cwd=folder, user=user, stdout=output, stderr=output
            )
        with server:
            try:
                deadline = time.monotonic() + 60
                while server.poll() is None and time.monotonic() < deadline:
                    if ready in read(log):
                        yield port
                        return
                    time.sleep(0.02)
            finally:
                server.send_signal(signal.SIGINT)
    raise RuntimeError(f"{command('PORT')[0]} did not start:\n{read(log)}")


def read(path):
    with open(path, encoding="utf-8", errors="replace") as file:
        return file.read()


@contextlib.contextmanager
def postgres():
    """Gives a URL."""
    initdb, server = program("initdb", "postgresql"), program("postgres", "postgresql")
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        options = "--no-sync --no-locale -E UTF8 -A trust -U postgres -D data".split()
        subprocess.run([initdb, *options], cwd=folder, user=user, check=True, capture_output=True)

        def command(port):
            return [server, "-F", "-D", "data", "-h", HOST, "-p", port, "-k", ""]

        with running(command, "ready to accept connections", folder, user) as port:
            yield f"postgresql://postgres@{HOST}:{port}/postgres"


@contextlib.contextmanager
def redis():
    """Gives a URL."""
    server = program("redis-server", "redis-server")

    def command(port):
        return [server, "--bind", HOST, "--port", port, "--save", ""]

    with tempfile.TemporaryDirectory() as folder:
        with running(command, "Ready to accept connections", folder) as port:
            yield f"redis://{HOST}:{port}"


class Handler(http.server.BaseHTTPRequestHandler):
    """`/lines` is too long to arrive at once, `/missing` is a 404, and `/moved` redirects."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        path = urllib.parse.urlsplit(self.path).path
        status = {"/missing": 404, "/moved": 302}.get(path, 200)
        self.reply(status, LINES if path == "/lines" else BODY)

    def do_POST(self):
        self.reply(200, self.rfile.read(int(self.headers["Content-Length"])))

    def reply(self, status, body):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        if status == 302:
            self.send_header("Location", "/")
        self.end_headers()
        self.wfile.write(body)

    def handle(self):
        with contextlib.suppress(ConnectionError):  # a client may hang up half-way
            super().handle()

    def log_message(self, *details):
        pass


@contextlib.contextmanager
def web():
    """Gives a URL that ends in a slash."""
    with http.server.ThreadingHTTPServer((HOST, 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.05,))
        thread.start()
        try:
            yield f"http://{HOST}:{server.server_port}/"
        finally:
            server.shutdown()
            thread.join()
