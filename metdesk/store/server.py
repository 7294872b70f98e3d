"""The address of an office's PostgreSQL server. It never holds the password."""

from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from metdesk.errors import InputError

PASSWORD_VARIABLE = "METDESK_DATABASE_PASSWORD"
_SCHEMES = ("postgresql", "postgres", "postgresql+psycopg")
_EXAMPLE = "postgresql://USER@HOST/DATABASE"


@dataclass(frozen=True)
class Server:
    """`url` is in libpq's form, and `name` is for messages."""

    url: str
    name: str

    @classmethod
    def at(cls, url: str, source: str = "The database URL") -> "Server":
        """No error quotes the URL, since a faulty one may hold a password."""
        scheme, _, rest = url.strip().partition("://")
        if scheme not in _SCHEMES:
            raise InputError(f"{source} must look like {_EXAMPLE}")
        keys = [unquote(pair.partition("=")[0]).lower() for pair in rest.partition("?")[2].split("&")]
        if ":" in rest.rpartition("@")[0] or any("password" in key for key in keys):
            raise InputError(f"{source} must not hold a password: put it in ~/.pgpass or in {PASSWORD_VARIABLE}")
        try:
            parts = urlsplit(f"postgresql://{rest}")
            port = parts.port
        except ValueError:
            parts = None
        if parts is None or not parts.path.strip("/"):
            raise InputError(f"{source} must look like {_EXAMPLE}")
        host = unquote(parts.hostname or "this machine") + (f":{port}" if port else "")
        return cls(f"postgresql://{rest}", f"{unquote(parts.path.strip('/'))} on {host}")
