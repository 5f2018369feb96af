"""Plain mypy, with no plugin, sees a wrong order or payload on both ends."""

import os
import re
import subprocess
import sys
from pathlib import Path

PROGRAM = """
from typing_extensions import assert_type
from linpy import Linear
from linpy.session import *

class Menu(Offer[Recv[int, Send[str, "Menu"]], End]): ...
Loop = Choose[Send[bytes, "Loop"], Recv[float, End]]

server, client = channel(Menu)
assert_type(server, Endpoint[Menu])
assert_type(client, Endpoint[Dual[Menu]])
text, again = client.left().send(1).recv()
assert_type(text, str)
assert_type(again, Endpoint[Dual[Menu]])
again.right().close()
client.send(1)  # E
client.offer()  # E
client.close()  # E
client.left().send("1")  # E
client.left().recv()  # E
client.left().send(1).send(2)  # E
client.right().send(1)  # E
again.left().send(1).recv()[1].left().send(b"")  # E
server.left()  # E
server.right()  # E
server.recv()  # E
match server.offer():
    case Left(asked):
        number, reply = asked.recv()
        assert_type(number, int)
        assert_type(reply.send(""), Endpoint[Menu])
        reply.send(number)  # E
        asked.send(1)  # E
        asked.close()  # E
    case Right(done):
        done.close()
        done.recv()  # E

writer, reader = channel(Loop)
writer = writer.left().send(b"").left().send(b"")
writer.left().send("")  # E
writer.right().recv()[1].close()
writer = writer.right()  # E
choice = reader.offer()
if isinstance(choice, Left):
    data, reader = choice.endpoint.recv()
    assert_type(data, bytes)
    choice.endpoint.send(1.0)  # E
else:
    choice.endpoint.send(1.0).close()
    choice.endpoint.send("")  # E

carrier, _ = channel(Send[Endpoint[Menu], End])
carrier.send(server)
carrier.send(client)  # E

def serve(endpoint: Linear[Endpoint[Menu]]) -> None: ...
assert_type(spawn_thread(Menu, serve), Endpoint[Dual[Menu]])
serve(client)  # E
wrong = spawn_thread(Loop, serve)  # E
assert_type(listen(Menu, "path", authkey=b"").accept(), Endpoint[Menu])
assert_type(connect(Menu, "path", authkey=b""), Endpoint[Dual[Menu]])

async def later() -> None:
    assert_type((await client.left().send(1).arecv())[0], str)
    assert_type(await server.aoffer(), Left[Recv[int, Send[str, Menu]]] | Right[End])
    await client.arecv()  # E
    await client.aoffer()  # E
"""


def test_exactly_the_wrong_lines_are_errors(tmp_path):
    (tmp_path / "app.py").write_text(PROGRAM)
    (tmp_path / "mypy.ini").write_text("[mypy]\nstrict = True\nfollow_imports = silent\n")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--cache-dir", os.devnull, "app.py"],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
    )
    found = {int(line) for line in re.findall(r"^app\.py:(\d+): error", done.stdout, re.M)}
    marked = {at for at, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# E")}
    assert found == marked, done.stdout + done.stderr
