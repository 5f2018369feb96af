import asyncio
import contextlib
import io
import os
import shutil

import aiohttp
import httpx
import requests

URL = os.environ["HTTP_URL"]
LONG = URL + "lines"
SESSION = requests.Session()


def requests_ended():
    requests.get(URL)
    requests.post(URL, data="a", stream=False)
    SESSION.get(URL + "moved", stream=True).json()
    assert SESSION.get(LONG, stream=True).content
    assert SESSION.get(URL, stream=True).text
    list(SESSION.get(LONG, stream=True).iter_content(65536))
    list(requests.get(URL, stream=True).iter_lines())
    shutil.copyfileobj(SESSION.get(LONG, stream=True).raw, io.BytesIO())
    with SESSION.get(LONG, stream=True) as response:
        next(response.iter_lines())
    response.close()
    response.raise_for_status()
    with requests.Session() as session:
        session.send(session.prepare_request(requests.Request("GET", URL)))
    session.get(URL)
    session.close()


def the_raw_stream_outlives_its_response():
    raw = SESSION.get(LONG, stream=True).raw
    raw.read()
    for _ in SESSION.get(LONG, stream=True).iter_content(65536):
        pass


def requests_dropped():
    requests.Session().get(URL)  # leak
    assert requests.get(LONG, stream=True).ok  # leak
    next(SESSION.request("GET", LONG, stream=True).iter_lines())  # leak
    with contextlib.suppress(requests.HTTPError):
        SESSION.get(URL + "missing", stream=True).raise_for_status()  # leak


def httpx_clients():
    httpx.get(URL, verify=False)
    with httpx.Client(verify=False) as client:
        client.get(URL).json()
        with client.stream("GET", LONG) as response:
            next(response.iter_lines())
        request = client.build_request("GET", LONG)
        client.send(request)
        client.send(request, stream=True).read()
        client.send(request, stream=True).close()
        list(client.send(request, stream=True).iter_bytes())
        client.send(request, stream=True)  # leak
    client.close()
    with contextlib.suppress(RuntimeError):
        client.get(URL)  # late
    httpx.Client(verify=False).get(URL)  # leak


async def httpx_async_clients():
    async with httpx.AsyncClient(verify=False) as client:
        await asyncio.gather(client.get(URL), client.get(URL))
        async with client.stream("GET", LONG):
            pass
        request = client.build_request("GET", LONG)
        await (await client.send(request, stream=True)).aread()
        await (await client.send(request, stream=True)).aclose()
        [_ async for _ in (await client.send(request, stream=True)).aiter_raw()]
        await client.send(request, stream=True)  # leak
    with contextlib.suppress(RuntimeError):
        await client.get(URL)  # late
    client = httpx.AsyncClient(verify=False)  # leak
    client.aclose().close()


async def aiohttp_ended():
    async with aiohttp.ClientSession() as session:
        async with session.get(LONG) as response:
            await response.content.read(1)
        await (await session.get(URL)).json()
        await (await session.post(URL, data="a")).text()
        (await session.get(LONG)).release()
        (await session.get(LONG)).close()
        async with await session.get(LONG):
            pass
        response = await session.get(LONG)
        [_ async for _ in response.content.iter_chunked(65536)]
        for response in await asyncio.gather(session.get(URL), session.get(LONG)):
            await response.read()
        with contextlib.suppress(aiohttp.ClientResponseError):
            (await session.get(URL + "missing")).raise_for_status()
    await session.close()
    async with aiohttp.request("GET", URL) as response:
        await response.read()


async def aiohttp_dropped():
    async with aiohttp.ClientSession() as session:
        await session.get(LONG)  # leak
        await session.get(URL)  # leak
        await asyncio.gather(session.get(LONG))  # leak
    aiohttp.ClientSession()  # leak
