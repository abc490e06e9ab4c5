"""How a connection fails."""

import ssl

from lotstream.errors import LotstreamError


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
        return Refused(
            f"the broker's certificate is not trusted ({error.verify_message}); "
            "check ca_file and the host name"
        )
    if isinstance(error, ssl.SSLError) and "ALERT" in str(error.reason):
        return Refused(
            f"the broker refused the TLS handshake ({error.reason}); "
            "check the client certificate in cert_file and key_file"
        )
    return Disconnected(str(error) or "no answer in time")
