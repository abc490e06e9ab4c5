"""The addresses of brokers, stores and listeners. No error quotes one that holds a password."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from lotstream.errors import excerpt, may_hold_password

EMBEDDED = "embedded"
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_NO_STORE = "must be a file, or a URL that starts postgresql://"
_SHOWN_PARAMETER = re.compile(
    "(host|hostaddr|port|dbname|user|service|passfile|ssl(mode|cert|key|rootcert))=[^=]*"
)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class BrokerUrl(NamedTuple):
    scheme: str
    address: Address
    path: str = ""
    username: str | None = None
    query: str = ""
    """It may hold a token, so it is never shown."""

    @property
    def headers(self) -> dict[str, str]:
        """For a websocket. paho would leave an IPv6 address without its brackets."""
        host = str(self.address).removesuffix(f":{_PORTS[self.scheme]}")
        return {"Host": host, "Origin": f"{'https' if self.scheme == 'wss' else 'http'}://{host}"}

    def __str__(self) -> str:
        return f"{self.scheme}://{self.address}{self.path}"


class DatabaseUrl:
    """It may hold a password, so only `secret` gives it whole."""

    def __init__(self, text: str) -> None:
        self.secret = text
        self.writers_server: dict[str, str] = {}
        """Which of its hosts this process's writer has reached. Other sessions go straight there,
        and do not wait for a frozen one that is listed before it."""

    def __repr__(self) -> str:
        """Of the query, keep only what is needed to reach the same database."""
        start, _, query = re.sub("(://[^:@/]*):[^@/]*@", r"\1@", self.secret).partition("?")
        shown = "&".join(filter(_SHOWN_PARAMETER.fullmatch, query.split("&")))
        return f"{start}?{shown}" if shown else start


def is_address(text: str) -> bool:
    """Tell whether what was given as a file is a URL or a connection string, even mistyped."""
    has_keyword = re.match(r"\s*(host|hostaddr|port|dbname|user|service|sslmode)\s*=", text)
    return "://" in text or may_hold_password(text) or bool(has_keyword)


def parse_state(value: object) -> Path | DatabaseUrl:
    if not isinstance(value, str | Path) or not str(value):
        raise ValueError(_NO_STORE)
    if not is_address(str(value)):
        return Path(value)
    scheme, _, rest = str(value).partition("://")
    if scheme not in ("postgresql", "postgres"):
        raise ValueError(f"{_NO_STORE}, not another kind of address. It is not shown here")
    # libpq takes all before the first @ for the login, unless a / comes first.
    login, _, place = rest.rpartition("@")
    if re.search(r"[@/]|\?.*password=", login, re.DOTALL):
        raise ValueError("has a stray @ or /; in a user or password write them as %40 and %2F")
    for host in re.split("[/?]", place)[0].split(","):
        if not re.fullmatch(r"(\[.*\]|[^:]*)(:[0-9]*)?", host):
            raise ValueError("has a bad port; write postgresql://USER@HOST:PORT/DATABASE")
    return DatabaseUrl(str(value))


def parse_address(value: object, lowest_port: int = 1) -> Address:
    host, _, port = str(value).rpartition(":")
    is_port = port.isascii() and port.isdigit() and lowest_port <= int(port) < 65536
    if is_address(str(value)) or not is_port:
        raise ValueError(f"must be HOST:PORT, or a port on loopback, not {excerpt(value)}")
    return Address(host.strip("[]") or "127.0.0.1", int(port))


def parse_broker(text: str) -> BrokerUrl:
    try:
        url = urlsplit(text if "://" in text else f"mqtt://{text}")
        port = url.port
    except ValueError:
        raise ValueError("has a bad host or port; write mqtt://HOST:PORT") from None
    # A password with a /, ? or # in it is read as the end of the host. Only a token may have an @.
    has_token = url.scheme.startswith("ws") and url.path and "=" in url.query
    after_host = url.path + url.fragment + ("" if has_token else url.query)
    if url.password is not None or "@" in after_host or may_hold_password(url.netloc.split(":")[0]):
        raise ValueError("must not hold a password; use LOTSTREAM_PASSWORD or password_file")
    if url.scheme not in _PORTS or not url.hostname:
        raise ValueError(
            "must be embedded, or a URL that starts mqtt://, mqtts://, ws:// or wss://"
        )
    address = Address(url.hostname, port or _PORTS[url.scheme])
    path = url.path if url.scheme.startswith("ws") else ""
    return BrokerUrl(url.scheme, address, path, url.username and unquote(url.username), url.query)
