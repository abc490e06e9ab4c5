"""A broker's address, with the credentials and options for connecting to it."""

import ssl
from dataclasses import dataclass
from typing import NoReturn

from pydantic import SecretStr

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import EMBEDDED, BrokerUrl, parse_broker
from lotstream.settings.model import Settings


@dataclass(frozen=True)
class Endpoint:
    url: BrokerUrl
    v5: bool = True
    username: str | None = None
    password: SecretStr | None = None
    tls: ssl.SSLContext | None = None
    keepalive: int = 60
    pinned: bool = False
    """Whether the protocol must not fall back."""
    retain: bool = True
    will: bool = True


def make_endpoint(settings: Settings) -> Endpoint:
    if settings.broker == EMBEDDED:
        address = settings.embedded_listen
        if address.host in ("0.0.0.0", "::"):
            address = address._replace(host="::1" if address.host == "::" else "127.0.0.1")
        return Endpoint(BrokerUrl("mqtt", address), v5=False, keepalive=settings.keepalive)
    url = parse_broker(settings.broker)
    username = settings.username or url.username
    if settings.password and not username:
        raise LotstreamError("a password needs a username")
    v5, pinned, tls = settings.protocol != "3.1.1", bool(settings.protocol), _tls(settings, url)
    return Endpoint(url, v5, username, settings.password, tls, settings.keepalive, pinned)


def _tls(settings: Settings, url: BrokerUrl) -> ssl.SSLContext | None:
    if url.scheme not in ("mqtts", "wss"):
        if settings.ca_file or settings.cert_file or settings.key_file or settings.tls_alpn:
            raise LotstreamError(
                f"certificates or ALPN are set, but {url} has no TLS; use mqtts or wss"
            )
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise LotstreamError(f"ca_file {settings.ca_file} holds no certificate: {error}") from None
    if settings.tls_alpn:
        context.set_alpn_protocols([settings.tls_alpn])
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, _no_passphrase)
        except OSError as error:
            raise LotstreamError(
                f"cert_file {settings.cert_file} and key_file {settings.key_file} "
                f"are not a certificate and its key: {error}"
            ) from None
    elif settings.key_file:
        raise LotstreamError("key_file needs cert_file")
    return context


def _no_passphrase() -> NoReturn:
    """Refuse an encrypted key. OpenSSL would ask for its passphrase on a terminal."""
    raise LotstreamError("the key in key_file is encrypted; give one without a passphrase")
