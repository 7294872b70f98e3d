"""A real PostgreSQL server on the loopback interface, and a relay in front of it that a test can break."""

import os
import secrets
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest

HOST = "127.0.0.1"
# With characters that mean something in a URL, a connection string and a password file.
PASSWORD = f"g@le 'at/5:\\é-{secrets.token_hex(6)}"


def unavailable(reason):
    """On Linux, CI installs PostgreSQL, so there a skip would hide a fault."""
    (pytest.fail if os.environ.get("CI") and sys.platform == "linux" else pytest.skip)(reason)


def _programs():
    on_path = [Path(found).resolve() for found in [shutil.which("initdb")] if found]
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), *on_path]
    if not found:
        unavailable("PostgreSQL is not installed (on Debian: apt-get install postgresql)")
    return found[0].parent


class Postgres:
    def __init__(self, port):
        self.port, self._numbers = port, count()
        self.execute("postgres", "CREATE ROLE desk LOGIN PASSWORD '{}'".format(PASSWORD.replace("'", "''")))

    def execute(self, database, statement):
        import psycopg

        place = {"host": HOST, "port": self.port, "dbname": database, "user": "admin", "password": PASSWORD}
        with psycopg.connect(**place, autocommit=True, client_encoding="UTF8") as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, options=""):
        name = f"office{next(self._numbers)}"
        self.execute("postgres", f"CREATE DATABASE {name} OWNER desk {options}")
        return name

    def url(self, database=None, port=None):
        return f"postgresql://desk@{HOST}:{port or self.port}/{database or self.new_database()}"


@contextmanager
def running_postgres():
    programs = _programs()
    # The server refuses to run as root.
    owner = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="metdesk-postgres-") as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD, encoding="utf-8")
        for path in (folder, folder / "password") if owner else ():
            shutil.chown(path, owner)

        def run(program, *words):
            with (folder / "output").open("w+") as output:  # a pipe would be kept open by the server
                command = [programs / program, "-D", "data", *words]
                status = subprocess.call(command, cwd=folder, user=owner, stdout=output, stderr=output)
                output.seek(0)
                assert status == 0, output.read()

        run("initdb", "-U", "admin", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "-N")
        with socket.create_server((HOST, 0)) as probe:
            port = probe.getsockname()[1]
        with (folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = '{HOST}'\nport = {port}\nunix_socket_directories = ''\nfsync = off\n")
        run("pg_ctl", "-w", "start")
        try:
            yield Postgres(port)
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")


class Relay:
    """`mode` is "open", "down" (hangs up), "silent" (never answers) or "deaf to commit" (loses that one answer)."""

    def __init__(self, target_port):
        self.mode, self._target_port = "open", target_port
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        self._closed = threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._closed.set()

    def _accept(self):
        with self._listener:
            while not self._closed.is_set():
                if select.select([self._listener], [], [], 0.1)[0]:
                    threading.Thread(target=self._carry, args=[self._listener.accept()[0]], daemon=True).start()

    def _carry(self, desk):
        with suppress(OSError), desk, socket.create_connection((HOST, self._target_port)) as server:
            for end in (desk, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self._closed.is_set():
                for end in select.select([desk, server], [], [], 0.1)[0]:
                    data = end.recv(65536)
                    if not data or self.mode == "down":
                        return
                    if end is server and self.mode == "deaf to commit" and b"COMMIT" in data:
                        self.mode = "down"
                        return
                    if self.mode != "silent":
                        (server if end is desk else desk).sendall(data)
