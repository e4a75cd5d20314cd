"""With a recent OpenSSL, a peer that has gone used to end the other connections of the thread."""

import socket
import ssl
from contextlib import ExitStack, suppress

import pytest

from broydenlab._scheduling.privacy import temporary_keys


@pytest.mark.parametrize("use", ["read", "write"])
def test_a_peer_that_has_gone_harms_no_other_connection(use):
    keys = temporary_keys()
    contexts = [
        keys.get_connection_args("client")["ssl_context"],
        keys.get_listen_args("worker")["ssl_context"],
    ]

    def all_but_the_servers_last_step():
        client, server = (
            stack.enter_context(
                context.wrap_socket(end, server_side=bool(side), do_handshake_on_connect=False)
            )
            for side, (context, end) in enumerate(zip(contexts, socket.socketpair(), strict=True))
        )
        for end in (client, server, client):
            end.setblocking(False)
            with suppress(ssl.SSLWantReadError):
                end.do_handshake()
        return client, server

    with ExitStack() as stack:
        (client, server), (leaving, left) = all_but_the_servers_last_step(), all_but_the_servers_last_step()
        server.do_handshake()
        left.do_handshake()
        leaving.close()
        with suppress(OSError):
            left.recv(1) if use == "read" else left.send(b"x")
        with pytest.raises(ssl.SSLWantReadError):
            server.recv(1)
        client.send(b"x")
        assert server.recv(1) == b"x"
