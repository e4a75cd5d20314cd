"""Keeping a machine's other users out of the clusters that broydenlab starts.

Tasks are pickles, so whoever can talk to a scheduler or a worker can run code as its owner.
"""

import hmac
import os
import secrets
import shutil
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import distributed
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from tornado import httputil, routing, web

from broydenlab._scheduling.tls import Security
from broydenlab._storage.disk import has_ended, signature

_PREFIX = ".broydenlab-"
_CLOCKS_DIFFER_BY = timedelta(days=1)  # at most, between the nodes of a cluster
_VALID_FOR = timedelta(days=3650)


def temporary_keys() -> distributed.Security:
    """Like `Security.temporary`, with a key on an elliptic curve: making an RSA key would be noticed."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "broydenlab")])
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - _CLOCKS_DIFFER_BY,
        not_valid_after=now + _VALID_FOR,
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    public = certificate.public_bytes(pem).decode()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode()
    roles = ("client", "scheduler", "worker")
    return Security(
        require_encryption=True,
        tls_ca_file=public,
        tls_ciphers=None,  # the user's settings are for the user's own keys
        tls_min_version=ssl.TLSVersion.TLSv1_3,
        tls_max_version=None,
        **{f"tls_{role}_cert": public for role in roles},
        **{f"tls_{role}_key": private for role in roles},
    )


@contextmanager
def private_directory(parent: str | None) -> Iterator[str]:
    """For keys and scratch space. Dask puts the latter on `sys.path`, and by default under a name in /tmp
    that another user may have taken first."""
    if parent is not None:
        parent = os.path.expanduser(os.path.expandvars(parent))
        os.makedirs(parent, exist_ok=True)
    with tempfile.TemporaryDirectory("", _PREFIX + signature(), parent, ignore_cleanup_errors=True) as path:
        _sweep(os.path.dirname(path))
        yield path


def _sweep(parent: str) -> None:
    """Remove this user's folders whose commands were killed. `rmtree` follows no link."""
    for path in Path(parent).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if path.lstat().st_uid == os.getuid() and has_ended(path.name):
                shutil.rmtree(path, ignore_errors=True)


class PrivateScheduler(distributed.Scheduler):
    """Its dashboard answers only those who have the `token`, which the printed link holds."""

    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        super().start_http_server(*arguments, **options)
        self.token = secrets.token_urlsafe(24)
        cookie = f"broydenlab-{self.http_server.port}"  # browsers share cookies between ports
        self.http_server.request_callback = _Gate(self.http_application, self.token, cookie)


class _Gate(routing.Router):
    def __init__(self, pages: web.Application, token: str, cookie: str) -> None:
        self._pages, self._token, self._cookie = pages, token, cookie
        self._door = web.Application(log_function=lambda _: None)

    def find_handler(self, request: httputil.HTTPServerRequest, **options: Any) -> Any:
        if (cookie := request.cookies.get(self._cookie)) and self._is_token(cookie.value.encode()):
            return self._pages.find_handler(request, **options)
        if any(map(self._is_token, request.query_arguments.get("token", []))):
            return self._door.get_handler_delegate(request, _Welcome, {"cookie": (self._cookie, self._token)})
        return self._door.get_handler_delegate(request, web.ErrorHandler, {"status_code": 403})

    def _is_token(self, text: bytes) -> bool:
        return hmac.compare_digest(text, self._token.encode())


class _Welcome(web.RequestHandler):
    """Trades the token for a cookie, which the page's scripts and its other pages then show."""

    def initialize(self, cookie: tuple[str, str]) -> None:
        self.set_cookie(*cookie, httponly=True, samesite="Lax")

    def get(self) -> None:
        self.redirect("/" + self.request.path.lstrip("/\\"))
