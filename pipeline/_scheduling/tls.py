"""TLS in which one connection's failure does not end the others.

A write to a peer that has gone can leave its error in OpenSSL's queue, which all connections of a thread
share, and Python does not clear it. The next read that merely has to wait then raises BrokenPipeError. This
was seen with OpenSSL 3.6 under Python 3.15.
"""

import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import distributed


class Security(distributed.Security):
    def get_connection_args(self, role: str) -> dict[str, Any]:
        return _mended(super().get_connection_args(role))

    def get_listen_args(self, role: str) -> dict[str, Any]:
        return _mended(super().get_listen_args(role))


def _mended(arguments: dict[str, Any]) -> dict[str, Any]:
    arguments["ssl_context"].sslsocket_class = _Socket
    return arguments


class _Socket(ssl.SSLSocket):
    def read(self, *arguments: Any, **options: Any) -> Any:
        return _tried_twice(super().read, *arguments, **options)

    def send(self, *arguments: Any, **options: Any) -> Any:
        return _tried_twice(super().send, *arguments, **options)


def _tried_twice(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """A connection that has really failed does so again."""
    try:
        return call(*arguments, **options)
    except ConnectionError:
        with suppress(ssl.SSLError):  # as it fails, this clears the queue; Python has no call for that alone
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers("no such cipher")
    return call(*arguments, **options)
