"""How a connection fails."""

import ssl

from lotstream.errors import LotstreamError

_RENEW_THE_CA = (
    "Python 3.13 and later insist on it. Renew the CA under its old key and name, so that what it "
    "has signed stays valid: `openssl x509 -x509toreq -in ca.crt -signkey ca.key | openssl req "
    "-x509 -in /dev/stdin -key ca.key -days 3650 -addext keyUsage=critical,keyCertSign,cRLSign "
    "-out new-ca.crt`. Then give new-ca.crt as ca_file"
)
_SIGN_AGAIN = (
    "Python 3.13 and later insist on it. Have the CA sign the broker's certificate again, with the "
    "extension authorityKeyIdentifier=keyid"
)
_STRICT_CHECKS = {85: _SIGN_AGAIN, 86: _RENEW_THE_CA, 89: _RENEW_THE_CA, 92: _RENEW_THE_CA}
"""The remedies for what OpenSSL refuses only when it is strict, by its codes in x509_vfy.h."""


class Disconnected(LotstreamError):
    """The connection could not be made, or was lost. Another try may work."""


class Refused(Disconnected):
    """The broker and lotstream do not accept each other's credentials."""


class Unanswered(Disconnected):
    """No answer came to CONNECT. The broker may not understand it, or the network may be down."""

    def __init__(self) -> None:
        super().__init__(
            "the broker gave no answer; check the URL's scheme and port, --protocol, "
            "and whether it wants a client certificate"
        )


class NoMqtt5(Disconnected):
    """The broker says that it does not speak this protocol."""


class NoRetain(Disconnected):
    """The broker says that it retains no messages."""


class TakenOver(Disconnected):
    """The broker gave the session to another client with the same id."""


class NoQos1(LotstreamError):
    def __init__(self) -> None:
        super().__init__(
            "the broker allows only QoS 0, at which demand and orders would be lost in silence; "
            "let it grant QoS 1"
        )


def explain(error: BaseException) -> Disconnected:
    if isinstance(error, ssl.SSLCertVerificationError):
        remedy = _STRICT_CHECKS.get(error.verify_code, "check ca_file and the host name")
        return Refused(
            f"the broker's certificate is not trusted ({error.verify_message}); {remedy}"
        )
    if isinstance(error, ssl.SSLError) and "ALERT" in str(error.reason):
        return Refused(
            f"the broker refused the TLS handshake ({error.reason}); "
            "check the client certificate in cert_file and key_file"
        )
    return Disconnected(str(error) or "no answer in time")
