"""A web server on this machine that serves byte ranges, and misbehaves on request."""

import re
import threading
from collections import namedtuple
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

Request = namedtuple("Request", "method path headers")


class Server:
    """`files` maps `host/path` to bytes, or, without the query, to a function of the whole."""

    def __init__(self):
        self.files, self.requests, self.sent = {}, [], 0
        self.closing, self.stalled = threading.Event(), threading.Event()
        self._scripts = []
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.owner, self._http.daemon_threads = self, True
        self.address = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._http.shutdown()
        self._http.server_close()

    def misbehave(self, pattern, *replies, always=False):
        """Give the next requests that match these replies: (status, headers, body), or one of the words below."""
        self._scripts.append((pattern, list(replies), always))

    def behave(self):
        self._scripts.clear()

    def scripted(self, path):
        for pattern, replies, always in self._scripts:
            if replies and re.search(pattern, path):
                return replies[0] if always else replies.pop(0)
        return None

    def asked(self, pattern=""):
        return [request for request in self.requests if re.search(pattern, request.path)]


IGNORE_RANGE, DROP, STALL, SILENCE = "ignore the range", "drop halfway", "stall halfway", "never answer"


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def log_message(self, *_):
        pass

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        server, path = self.server.owner, unquote(self.path).lstrip("/")
        server.requests.append(Request(self.command, path, dict(self.headers)))
        fault = server.scripted(path)
        if fault == SILENCE:
            server.stalled.set()
            server.closing.wait(60)
            return
        status, headers, body = fault if isinstance(fault, tuple) else self._usual(server, path, fault != IGNORE_RANGE)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "HEAD":
            return
        body = body[: len(body) // 2] if fault in (DROP, STALL) else body
        server.sent += len(body)
        self.wfile.write(body)
        self.close_connection |= fault in (DROP, STALL)
        if fault == STALL:
            server.stalled.set()
            server.closing.wait(60)

    do_HEAD = do_GET

    def _usual(self, server, path, ranges):
        body = server.files.get(path, server.files.get(path.partition("?")[0]))
        body = body(path) if callable(body) else body
        if not isinstance(body, bytes):
            return body or (404, {}, b"Not Found")
        if not (ranges and (wanted := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", "")))):
            return 200, {}, body
        first, last = int(wanted[1]), min(int(wanted[2] or len(body)), len(body) - 1)
        if first > last:
            return 416, {}, b""
        return 206, {"Content-Range": f"bytes {first}-{last}/{len(body)}"}, body[first : last + 1]
