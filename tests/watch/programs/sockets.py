import asyncio
import contextlib
import os
import socket
import socketserver
import ssl
import threading
import urllib.error
import urllib.request

LOOPBACK, URL = ("127.0.0.1", 0), os.environ["HTTP_URL"]


def closed():
    with socket.create_server(LOOPBACK) as server:
        client = socket.create_connection(server.getsockname())
        with server.accept()[0] as peer, peer.makefile("w") as file:
            file.write("a")
        reader = client.makefile()
        client.close()
        assert reader.read() == "a"
    client.close()
    with socket.socket() as plain:
        ssl.create_default_context().wrap_socket(plain, server_hostname="a").close()
    socketserver.TCPServer(LOOPBACK, socketserver.BaseRequestHandler).server_close()


def dropped():
    with socket.create_server(LOOPBACK) as server:
        socket.create_connection(server.getsockname()).shutdown(socket.SHUT_RDWR)  # leak
        server.accept()  # leak
    socket.socket()  # leak
    socket.socketpair()[0].close()  # leak
    ssl.create_default_context().wrap_socket(socket.socket(), server_hostname="a")  # leak


def closed_to_stop_another_thread():
    def serve():
        with contextlib.suppress(OSError):
            server.accept()

    server = socket.create_server(LOOPBACK)
    server.close()
    thread = threading.Thread(target=serve)
    thread.start()
    thread.join()


def responses():
    urllib.request.urlopen(URL).read()
    list(urllib.request.urlopen(URL))
    with urllib.request.urlopen(URL + "lines") as response:
        response.read(1)
    assert response.getheader("Content-Length")
    with contextlib.suppress(urllib.error.HTTPError):
        urllib.request.urlopen(URL + "missing")
    urllib.request.urlopen(URL + "lines").read(1)  # leak


async def _echo(reader, writer):
    writer.write(await reader.read(1))
    writer.close()


async def streams():
    async with await asyncio.start_server(_echo, *LOOPBACK) as server:
        address = server.sockets[0].getsockname()
        reader, writer = await asyncio.wait_for(asyncio.open_connection(*address), 30)
        writer.write(b"a")
        await reader.read()
        writer.close()
        await writer.wait_closed()
        _, writer = await asyncio.open_connection(sock=socket.create_connection(address))
        writer.transport.abort()
        loop, made = asyncio.get_running_loop(), socket.create_connection(address)
        (await loop.create_connection(asyncio.Protocol, sock=made))[0].close()
        await asyncio.sleep(0.01)


async def a_server_is_cancelled():
    server = await asyncio.start_server(_echo, *LOOPBACK)
    task = asyncio.create_task(server.serve_forever())
    await asyncio.sleep(0)
    task.cancel()
    (await asyncio.get_running_loop().create_server(asyncio.Protocol, *LOOPBACK)).close()


async def a_task_is_cancelled_before_it_starts():
    asyncio.create_task(asyncio.start_server(_echo, *LOOPBACK)).cancel()


async def streams_dropped():
    with socket.create_server(LOOPBACK) as server:
        await asyncio.gather(asyncio.open_connection(*server.getsockname()))  # leak


async def subprocesses():
    await (await asyncio.create_subprocess_exec("true")).wait()
    await (await asyncio.create_subprocess_shell("echo", stdout=-1)).communicate()
