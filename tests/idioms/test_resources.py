"""Ordinary bodies over files, clients and containers of them, and their nearest faults."""

import pytest

from tests.idioms.support import Subject, assert_caught, assert_unchanged

TWO = "[StringIO('b\\n1\\n'), StringIO('a\\n2\\n')]"
FILE = Subject("file: Linear[TextIO]", "StringIO('id,n\\n1,2\\n')", "value.closed")
FILES = Subject(
    "files: Linear[list[TextIO]]",
    "list(both)",
    "[each.closed for each in both]",
    f"for both in [{TWO}]",
)
NAMED = FILES._replace(
    parameter="files: Linear[dict[str, TextIO]]", argument="dict(zip('xy', both))"
)
QUEUED = FILES._replace(parameter="files: Linear[deque[TextIO]]", argument="deque(both)")
SET = FILES._replace(parameter="files: Linear[set[TextIO]]", argument="set(both)")
LENT = FILES._replace(parameter="files: Borrow[list[TextIO]]")
CLIENT = Subject("client: Linear[Client]", "Client()")
CLIENTS = Subject(
    "clients: Linear[list[Client]]", "list(both)", "both", "for both in [[Client(), Client()]]"
)
ASYNC_CLIENT = Subject("client: Linear[AsyncClient]", "AsyncClient()")
DATABASE = Subject("db: Linear[sqlite3.Connection]", "sqlite3.connect(':memory:')", "None")
PROCESS = Subject(
    "child: Linear[subprocess.Popen]",
    "subprocess.Popen([sys.executable, '-SIc', 'print(1)'], stdout=subprocess.PIPE)",
    "(value.returncode, value.stdout.close())",
)
DESCRIPTOR = Subject("fd: Linear[int]", "os.open(os.devnull, os.O_RDWR)", "None")
CLOSE_ALL = "\nfor file in files: file.close()"

CORRECT = [
    *FILE.bodies(
        "with file: return list(csv.DictReader(file))",
        "try: return next(file)\nfinally: file.close()",
        "with file:\n    header = next(file)\n    return header, [line for line in file]",
        "with closing(file): return file.readlines()",
        "with ExitStack() as stack: return stack.enter_context(file).read()",
        "with ExitStack() as stack:\n    stack.callback(file.close)\n    return file.read()",
        "with file: file.close()",
        "file.close()\nif not file.closed: file.close()",
        "with file:\n    n = sum(1 for _ in file)\n    file.seek(0)\n    return n, file.read()",
        "with file: return list(iter(lambda: file.read(4), ''))",
        "with file, contextlib.redirect_stdout(file): print('x')",
    ),
    *Subject("file: Linear[TextIO]", "open(os.devnull)", "value.closed").bodies(
        "with file: pass\nreturn file.name, file.mode, file.closed",
    ),
    *Subject("file: Linear[BinaryIO]", "BytesIO(gzip.compress(b'ab'))", "value.closed").bodies(
        "with file, gzip.open(file) as inner: return inner.read()",
        "with io.TextIOWrapper(file, 'latin-1') as text: return text.read(2)",
        "with file, io.TextIOWrapper(file, 'latin-1') as text: return text.read(2)",
    ),
    *FILES.bodies(
        "lines = list(heapq.merge(*files))" + CLOSE_ALL + "\nreturn lines",
        "pairs = list(zip(*files))" + CLOSE_ALL + "\nreturn pairs",
        "try: return [file.readline() for file in files]\n"
        "finally:\n    for file in files: file.close()",
        "with ExitStack() as stack:\n    for file in files: stack.enter_context(file)\n"
        "    return [file.read() for file in files]",
        "for file in reversed(files): file.close()",
        "for i in range(len(files)): files[i].close()",
        "while files: files.pop().close()",
        "first, second = files\nwith first, second: return first.read() + second.read()",
        "first, *rest = files\nfirst.close()\nfor file in rest: file.close()",
        "files[0].close()\nfor file in files[1:]: file.close()",
        "files.sort(key=lambda file: file.getvalue())\ntext = files[0].read()"
        + CLOSE_ALL
        + "\nreturn text",
        "files.reverse()" + CLOSE_ALL,
        "random.Random(0).shuffle(files)" + CLOSE_ALL,
        "files[0].close()\nfiles[:] = [file for file in files if not file.closed]" + CLOSE_ALL,
        "for file in sorted(files, key=lambda file: file.getvalue()): file.close()",
        "for file in list(files):\n    file.close()\n    files.remove(file)",
        "for file in files: file.close()\nfiles.clear()",
        "for file in files: file.close()\nreturn len(files)",
        "for file in files: file.close()\nreturn all(file.closed for file in files)",
        "files.append(StringIO())" + CLOSE_ALL,
        "for n, file in enumerate(files):\n    with file: file.write(str(n))",
        "longest = max(files, key=lambda file: len(file.getvalue())).read()"
        + CLOSE_ALL
        + "\nreturn longest",
    ),
    *NAMED.bodies(
        "for name, file in files.items(): file.write(name)\n"
        "for file in files.values(): file.close()",
        "files.pop('x').close()\nfiles['y'].close()",
        "text = files.get('x').read()\nwhile files: files.popitem()[1].close()\nreturn text",
        "files['z'] = files.pop('x')\nfor name in sorted(files): files[name].close()",
        "for name in list(files):\n    files[name].close()\n    del files[name]",
        "if 'z' not in files: files['z'] = StringIO()\nfor file in files.values(): file.close()",
    ),
    *QUEUED.bodies(
        "lines = []\nwhile files:\n    file = files.popleft()\n"
        "    if line := file.readline(): lines.append(line); files.append(file)\n"
        "    else: file.close()\nreturn lines",
        "files.rotate()" + CLOSE_ALL,
    ),
    *SET.bodies(
        "lines = sorted(file.readline() for file in files)" + CLOSE_ALL + "\nreturn lines",
        "for file in set(files):\n    files.discard(file)\n    file.close()",
    ),
    *LENT.bodies(
        "for file in files: file.write('x')\nreturn [file.tell() for file in files]",
        "return files[-1].readline(), len(files)",
    ),
    *CLIENT.bodies(
        "try: return client.ask()\nfinally: client.close()",
        "with closing(client): return [client.ask(word) for word in 'ab']",
        "with client as entered: entered.ask()\nreturn len(client.calls)",
        "with client: client.close()",
        "client.close()\nclient.ask()\nclient.close()",
        "close = client.close\nclose()",
        "getattr(client, 'close', lambda: None)()",
        "with client, concurrent.futures.ThreadPoolExecutor(1) as threads:\n"
        "    return list(threads.map(client.ask, 'ab'))",
    ),
    *CLIENTS.bodies(
        "answers = [client.ask() for client in clients]\n"
        "for client in clients: client.close()\nreturn answers",
        "for client in clients:\n    with client: client.ask()",
    ),
    *ASYNC_CLIENT.bodies(
        "async with client: return await asyncio.gather(client.ask('a'), client.ask('b'))",
        "try: return await client.ask()\nfinally: await client.aclose()",
        "async with aclosing(client): return await client.ask()",
        "await asyncio.wait_for(client.aclose(), 60)",
    ),
    *DATABASE.bodies(
        "with closing(db), db: return db.execute('SELECT 1').fetchall()",
        "db.row_factory = sqlite3.Row\nrow = db.execute('SELECT 1 AS n').fetchone()\n"
        "db.close()\nreturn dict(row)",
        "cursor = db.cursor()\ncursor.execute('CREATE TABLE t (n)')\n"
        "cursor.execute('INSERT INTO t VALUES (1)')\ndb.commit()\ndb.close()\n"
        "return cursor.lastrowid, cursor.rowcount",
    ),
    *DESCRIPTOR.bodies(
        "try: return os.write(fd, b'x'), os.fstat(fd).st_size\nfinally: os.close(fd)",
        "with os.fdopen(fd, 'w') as file: file.write('x')",
    ),
    *Subject(
        "server: Linear[socketserver.TCPServer]",
        "socketserver.TCPServer(('127.0.0.1', 0), None)",
        "value.fileno()",
    ).bodies("with server: pass", "server.server_close()\nreturn server.server_address[0]"),
    *PROCESS.bodies(
        "with child: lines = list(child.stdout)\nreturn lines, child.returncode",
        "while child.poll() is None: time.sleep(0.005)\nreturn child.stdout.read()",
    ),
    *Subject(
        "pool: Linear[multiprocessing.pool.Pool]", "multiprocessing.pool.ThreadPool(1)", "None"
    ).bodies(
        "result = pool.map_async(abs, [-1])\npool.close()\npool.join()\nreturn result.get()",
        "with pool:\n    pool.close()\n    pool.join()",
    ),
    *Subject(
        "folder: Linear[tempfile.TemporaryDirectory]",
        "tempfile.TemporaryDirectory()",
        "os.path.exists(value.name)",
    ).bodies("with folder as name: return os.listdir(name)"),
    *Subject("sock: Linear[socket.socket]", "socket.socket()", "value.fileno()").bodies(
        "with sock, selectors.DefaultSelector() as selector:\n"
        "    selector.register(sock, selectors.EVENT_READ)\n    selector.unregister(sock)",
        "sock.close()\nreturn sock.fileno()",
    ),
]
FAULTY = [
    *FILE.bodies("return file.read()", "file.close()\nreturn file.read()"),
    *FILES.bodies(
        "for file in files[1:]: file.close()",
        "files.pop()" + CLOSE_ALL,
        "files.clear()",
        "copy.copy(files)" + CLOSE_ALL,
        "files[0] = files[1]" + CLOSE_ALL,
        "for file in files + files: file.close()",
    ),
    *NAMED.bodies("del files['x']\nfiles['y'].close()", "files['x'].close()"),
    *LENT.bodies("files[0].close()"),
    *DESCRIPTOR.bodies("os.close(fd)\nos.write(fd, b'x')"),
    *CLIENTS.bodies("clients[0].close()"),
    *ASYNC_CLIENT.bodies("await client.ask()", "await client.aclose()\nawait client.aclose()"),
]


@pytest.mark.parametrize(("subject", "body"), CORRECT)
def test_the_result_is_the_same(subject, body):
    assert_unchanged(subject, body)


@pytest.mark.parametrize(("subject", "body"), FAULTY)
def test_the_nearest_fault_is_caught(subject, body):
    assert_caught(subject, body)
