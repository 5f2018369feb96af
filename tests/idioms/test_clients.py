"""Ordinary bodies over HTTP clients, Redis and spans, on real servers, and their nearest faults."""

import pytest
import redis.asyncio
from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider

from linpy import DoubleUseError, LeakError
from tests.idioms.support import Subject, assert_caught, assert_unchanged

REDIS = "with redis.from_url(REDIS_URL) as client"
ASYNC_REDIS = "async with redis.asyncio.from_url(REDIS_URL) as client"

# `verify=False` saves loading certificates, for which plain HTTP has no use.
URLOPEN = Subject(
    "reply: Linear[http.client.HTTPResponse]", "urllib.request.urlopen(LINES)", "value.isclosed()"
)
SESSION = Subject("session: Linear[requests.Session]", "requests.Session()", "None")
STREAMED = Subject(
    "reply: Linear[requests.Response]",
    "session.get(LINES, stream=True)",
    "value.raw.closed",
    "with requests.Session() as session",
)
HTTPX = Subject("client: Linear[httpx.Client]", "httpx.Client(verify=False)", "value.is_closed")
HTTPX_STREAMED = Subject(
    "reply: Linear[httpx.Response]",
    "client.send(client.build_request('GET', LINES), stream=True)",
    "value.is_closed",
    "with httpx.Client(verify=False) as client",
)
ASYNC_HTTPX = Subject(
    "client: Linear[httpx.AsyncClient]", "httpx.AsyncClient(verify=False)", "value.is_closed"
)
AIOHTTP = Subject(
    "session: Linear[aiohttp.ClientSession]", "aiohttp.ClientSession()", "value.closed"
)
AIOHTTP_REPLY = Subject(
    "reply: Linear[aiohttp.ClientResponse]",
    "await session.get(LINES)",
    "value.closed",
    "async with aiohttp.ClientSession() as session",
)
LENT_REDIS = Subject("lent: Borrow[redis.Redis]", "client", "client.getdel('n')", REDIS)
PIPELINE = Subject(
    "batch: Linear[redis.client.Pipeline]", "client.pipeline()", "client.getdel('n')", REDIS
)
LOCK = Subject(
    "lock: Linear[redis.lock.Lock]", "client.lock(uuid.uuid4().hex)", "value.locked()", REDIS
)
LENT_ASYNC_REDIS = Subject(
    "lent: Borrow[redis.asyncio.Redis]", "client", "await client.getdel('n')", ASYNC_REDIS
)
ASYNC_LOCK = Subject(
    "lock: Linear[redis.asyncio.lock.Lock]",
    "client.lock(uuid.uuid4().hex)",
    "await value.locked()",
    ASYNC_REDIS,
)
SPAN = Subject("span: Linear[trace.Span]", "tracer.start_span('job')", "value.is_recording()")
IDLE_SPAN = SPAN._replace(argument="trace.NoOpTracer().start_span('job')")
LENT_TRACER = Subject("lent: Borrow[trace.Tracer]", "tracer", "None")
SEND = "client.send(client.build_request('GET', LINES), stream=True)"

CORRECT = [
    *URLOPEN.bodies(
        "with reply: first = reply.readline()\nreturn first, reply.status, reply.getheader('x')",
        "return len(reply.read())",
        "return sum(1 for line in reply)",
    ),
    *SESSION.bodies(
        "with session: reply = session.get(URL)\nreturn reply.json()",
        "session.headers['X'] = '1'\nsession.close()\nreturn session.headers['X']",
        "with session, session.get(LINES, stream=True) as reply: return next(reply.iter_lines())",
        "with session: return session.get(URL, stream=True).json()",
        "with session: return sum(map(len, session.get(LINES, stream=True).iter_content(1 << 16)))",
        "with session: return session.post(URL, data=BytesIO(b'up')).content",
    ),
    *STREAMED.bodies(
        "reply.raise_for_status()\nreturn len(reply.text), reply.status_code",
        "with reply: pass\nreturn reply.ok, reply.headers['Content-Type']",
        "copy = BytesIO()\nshutil.copyfileobj(reply.raw, copy)\nreturn copy.tell()",
        "try: return len(reply.content)\nfinally: reply.close()",
        "with suppress(ValueError): reply.json()",
    ),
    *HTTPX.bodies(
        "with client: return client.get(URL).raise_for_status().json()",
        "with client, client.stream('GET', LINES) as reply: return next(reply.iter_lines())",
        f"with client, closing({SEND}) as reply: return reply.status_code",
        "client.close()\nreturn client.is_closed, str(client.base_url)",
    ),
    *HTTPX_STREAMED.bodies(
        "reply.read()\nreturn len(reply.text)",
        "return sum(map(len, reply.iter_bytes()))",
        "reply.read()\nreply.close()\nreturn reply.status_code",
    ),
    *ASYNC_HTTPX.bodies(
        "async with client: replies = await asyncio.gather(client.get(URL), client.get(URL))\n"
        "return [reply.json() for reply in replies]",
        f"reply = await {SEND}\nawait reply.aclose()\nawait client.aclose()",
        f"async with client: return len(await (await {SEND}).aread())",
    ),
    *AIOHTTP.bodies(
        "async with session, session.get(URL) as reply: return await reply.json()",
        "async with session:\n    reply = await session.get(URL + 'missing')\n"
        "    with suppress(aiohttp.ClientError): reply.raise_for_status()",
        "reply = await session.get(URL)\ntext = await reply.text()\nawait session.close()\n"
        "return reply.status, text",
        "async with session:\n    async with session.get(URL) as reply: await reply.read()\n"
        "return await reply.json()",
        "async with session:\n    replies = await asyncio.gather(*map(session.get, [URL, URL]))\n"
        "    return [await reply.json() for reply in replies]",
        "async with session:\n    reply = await asyncio.create_task(session.get(URL))\n"
        "    return await reply.json()",
        "async with session:\n    reply = await session.get(LINES)\n"
        "    async with reply: return reply.status",
    ),
    *AIOHTTP_REPLY._replace(argument="await session.get(URL + 'missing')").bodies(
        "await reply.read()\nwith suppress(aiohttp.ClientError): reply.raise_for_status()"
    ),
    *AIOHTTP_REPLY.bodies(
        "reply.release()\nreturn reply.status",
        "return sum([len(chunk) async for chunk in reply.content.iter_any()])",
    ),
    *LENT_REDIS.bodies(
        "return lent.pipeline().incr('n').incr('n').execute()",
        "batch = lent.pipeline()\nfor key in []: batch.incr(key)\nif len(batch): batch.execute()",
        "with lent.pipeline() as batch:\n    batch.watch('n')\n    n = int(batch.get('n') or 0)\n"
        "    batch.multi()\n    batch.set('n', n + 1)\n    batch.execute()",
        "with lent.lock('job', timeout=60): lent.incr('n')",
        "with lent.pubsub() as news: news.subscribe('news')",
        "script = lent.register_script('return 1')\nbatch = lent.pipeline()\n"
        "script(client=batch)\nreturn batch.execute()",
    ),
    *PIPELINE.bodies(
        "for _ in range(2):\n    batch.incr('n')\n    batch.execute()",
        "batch.incr('n')\nbatch.execute()\nbatch.execute()",
        "batch.incr('n')\nbatch.reset()",
    ),
    *LOCK.bodies(
        "with lock: return lock.owned()",
        "for _ in range(2):\n    lock.acquire()\n    lock.release()\nreturn lock.locked()",
        "with lock: pass\nwith lock: pass",
        "with client.lock(lock.name):\n    if lock.acquire(blocking=False): lock.release()",
    ),
    *LENT_ASYNC_REDIS.bodies(
        "async with lent.pipeline() as batch: return await batch.incr('n').execute()",
        "batch = await lent.pipeline()\nawait batch.incr('n')\nreturn await batch.execute()",
        "news = lent.pubsub()\nawait news.subscribe('news')\nawait news.aclose()",
    ),
    *Subject(
        "client: Linear[redis.asyncio.Redis]", "redis.asyncio.from_url(REDIS_URL)", "None"
    ).bodies(
        "async with client: return await client.ping()", "await client.aclose()\nconsume(client)"
    ),
    *LOCK._replace(parameter="lock: Borrow[redis.lock.Lock]").bodies("with lock: pass"),
    *ASYNC_LOCK.bodies(
        "async with lock: return await lock.owned()",
        "if await lock.acquire(): await lock.release()",
    ),
    *SPAN.bodies(
        "span.set_attribute('n', 1)\nspan.end()\nreturn dict(span.attributes), span.name",
        "with span: span.add_event('step')",
        "with trace.use_span(span, end_on_exit=True): trace.get_current_span().add_event('step')",
        "with trace.use_span(span), tracer.start_as_current_span('child'): pass\nspan.end()",
        "span.end()\ntracer.start_span('next', trace.set_span_in_context(span)).end()",
    ),
    *IDLE_SPAN.bodies("span.end()\nreturn span.is_recording()"),
    *LENT_TRACER.bodies(
        "with lent.start_as_current_span('job') as span: span.add_event('step')",
        "return lent.start_as_current_span('job')(lambda: 1)()",
        "with lent.start_as_current_span('job', end_on_exit=False) as span: pass\nspan.end()",
        "with trace.use_span(lent.start_span('job'), end_on_exit=True): pass",
    ),
]
LEAKS = [
    *URLOPEN.bodies("return reply.readline()"),
    *SESSION.bodies("session.get(URL)", "with session: session.get(LINES, stream=True)"),
    *STREAMED.bodies("return reply.status_code", "return next(reply.iter_lines())"),
    *HTTPX.bodies("client.get(URL)", f"with client: {SEND}"),
    *HTTPX_STREAMED.bodies("return reply.status_code"),
    *ASYNC_HTTPX.bodies("await client.get(URL)"),
    *AIOHTTP.bodies("async with session.get(URL): pass"),
    *AIOHTTP_REPLY.bodies("return reply.status"),
    *LENT_REDIS.bodies("lent.pipeline().incr('n')", "lent.pubsub().subscribe('news')"),
    *PIPELINE.bodies("batch.execute()\nbatch.incr('n')", "batch.watch('n')"),
    *LOCK.bodies("lock.acquire()", "with lock: pass\nlock.acquire()"),
    *LENT_ASYNC_REDIS.bodies("await lent.pipeline().incr('n')"),
    *ASYNC_LOCK.bodies("await lock.acquire()"),
    *SPAN.bodies("with trace.use_span(span): pass"),
    *IDLE_SPAN.bodies("span.add_event('step')"),
    *LENT_TRACER.bodies("lent.start_span('job')"),
]
LATE_USES = [
    *SESSION.bodies("session.close()\nsession.close()"),
    *HTTPX.bodies("with client: pass\nclient.get(URL)"),
    *ASYNC_HTTPX.bodies("await client.aclose()\nawait client.get(URL)"),
    *AIOHTTP.bodies("await session.close()\nawait session.get(URL)"),
    *LOCK.bodies("lock.acquire()\nlock.release()\nlock.release()"),
    *SPAN.bodies("span.end()\nspan.end()", "with span: pass\nspan.set_attribute('n', 1)"),
]


@pytest.fixture
def names(http_url, redis_url):
    return {
        "URL": http_url,
        "LINES": http_url + "lines",
        "REDIS_URL": redis_url,
        "redis": redis,
        "trace": trace,
        "tracer": TracerProvider(shutdown_on_exit=False).get_tracer("tests"),
    }


@pytest.mark.parametrize(("subject", "body"), CORRECT)
def test_the_result_is_the_same(subject, body, names):
    assert_unchanged(subject, body, **names)


@pytest.mark.parametrize(("subject", "body"), LEAKS)
def test_a_leak_is_caught(subject, body, names):
    assert_caught(subject, body, LeakError, **names)


@pytest.mark.parametrize(("subject", "body"), LATE_USES)
def test_a_use_after_the_end_is_caught(subject, body, names):
    assert_caught(subject, body, DoubleUseError, **names)
