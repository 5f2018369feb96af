"""A socket's token works wherever the socket does."""

import asyncio
import http.client
import select
import selectors
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
import trio
import trustme

from linpy import DoubleUseError, acquire, consume, open_file, own, run_rio


def held(sock):
    return acquire(sock, socket.socket.close)


def pair():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        client = socket.create_connection(listener.getsockname())
        return held(client), held(listener.accept()[0])


def test_selectors():
    with run_rio(), selectors.DefaultSelector() as selector:
        client, server = pair()
        with client, server:
            selector.register(server, selectors.EVENT_READ)
            client.sendall(b"x")
            assert [key.fileobj for key, _ in selector.select(5)] == [server]
            assert select.select([client, server], [], [], 5)[0] == [server]
            selector.unregister(server)


@pytest.mark.parametrize("context_of", [lambda plain: plain, own], ids=["plain", "token"])
def test_ssl_takes_the_socket_over(context_of):
    authority = trustme.CA()
    trusting, serving = ssl.create_default_context(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.configure_trust(trusting)
    authority.issue_cert("localhost").configure_cert(serving)

    def serve(sock):
        with serving.wrap_socket(sock, server_side=True) as secure:
            secure.sendall(secure.recv(4).upper())

    with run_rio(), ThreadPoolExecutor(1) as pool:
        client, server = pair()
        served = pool.submit(serve, server)
        context = context_of(trusting)
        with client, own(context.wrap_socket(client, server_hostname="localhost")) as secure:
            secure.sendall(b"ping")
            assert secure.recv(4) == b"PING"
            with pytest.raises(DoubleUseError):
                client.sendall(b"in the clear")
        served.result()
        consume(context)


def test_http_client_closes_the_socket_before_the_body_is_read():
    with run_rio():
        connection = http.client.HTTPConnection("localhost")
        connection.sock, server = pair()
        with server:
            connection.request("GET", "/")
            server.recv(1000)
            server.sendall(b"HTTP/1.0 200 OK\r\n\r\nbody")
        with connection.getresponse() as response:
            assert response.read() == b"body"
        connection.close()


def test_sendfile(tmp_path):
    (tmp_path / "f").write_bytes(b"text")
    with run_rio():
        client, server = pair()
        with client, server, open_file(tmp_path / "f", "rb") as f:
            client.sendfile(f)
            assert server.recv(4) == b"text"


def test_asyncio_closes_the_sockets_that_it_is_given():
    async def main():
        finished = asyncio.Event()

        async def echo(reader, writer):
            writer.write(await reader.readline())
            writer.close()
            await writer.wait_closed()
            finished.set()

        async with run_rio():
            listener = held(socket.create_server(("127.0.0.1", 0)))
            async with await asyncio.start_server(echo, sock=listener):
                client = held(socket.socket())
                client.setblocking(False)
                await asyncio.get_running_loop().sock_connect(client, listener.getsockname())
                reader, writer = await asyncio.open_connection(sock=client)
                writer.write(b"one\n")
                assert await reader.read() == b"one\n"
                writer.close()
                await writer.wait_closed()
                await finished.wait()

    asyncio.run(main())


def test_trio_waits_on_a_token():
    async def main():
        async with run_rio():
            client, server = pair()
            with client, server:
                client.sendall(b"x")
                await trio.lowlevel.wait_readable(server)
                assert server.recv(1) == b"x"

    trio.run(main)
