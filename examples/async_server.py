"""An asyncio server on loopback, and clients that share a pool of connections to it.

One client gives up between its question and the answer. Were its connection used again, the next
client would read that late answer as its own. Its lease is discarded instead.
"""

from __future__ import annotations

import asyncio
import contextlib

from linpy import Borrow, Linear, linear, run_rio
from linpy.io import AsyncConnectedSocket, AsyncListeningSocket, Pool, aconnect, alisten


@linear
async def answer(connection: Linear[AsyncConnectedSocket]) -> None:
    """Shout each line back. If this task is cancelled, the connection is closed for it."""
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            line = await connection.recv_until(b"\n")
            if line != b"ponder\n":
                await connection.sendall(line.upper())
    connection.close()


@linear
async def serve(listener: Borrow[AsyncListeningSocket]) -> None:
    tasks: set[asyncio.Task[None]] = set()
    try:
        while True:
            connection, _ = await listener.accept()
            task = asyncio.create_task(answer(connection))
            tasks.add(task)
            task.add_done_callback(tasks.discard)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


@linear
async def ask(pool: Pool[AsyncConnectedSocket], question: str) -> str:
    lease = await pool.alease()
    await lease.value.sendall(f"{question}\n".encode())
    reply = await lease.value.recv_until(b"\n")
    lease.release()  # only reached with nothing left to read
    return reply.decode().strip()


async def main() -> None:
    async with run_rio():
        listener = await alisten(("127.0.0.1", 0))
        address = listener.getsockname()
        server = asyncio.create_task(serve(listener))

        async with Pool(lambda: aconnect(address), size=2) as pool:
            print(*await asyncio.gather(*(ask(pool, word) for word in ("one", "two", "three"))))
            print("idle connections:", pool.idle)
            try:
                await asyncio.wait_for(ask(pool, "ponder"), 0.05)
            except asyncio.TimeoutError:
                print("after a client gave up:", pool.idle)
            print(await ask(pool, "four"))

        server.cancel()
        await asyncio.wait([server])
        listener.close()


if __name__ == "__main__":
    asyncio.run(main())
