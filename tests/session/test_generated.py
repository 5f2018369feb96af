"""Random protocols, cyclic ones included, against a model that is only a list of states."""

import asyncio
import random
import sys
import types

import pytest

from linpy import DoubleUseError
from linpy.session import Dual, Left, ProtocolError, Right, channel, describe

PAYLOADS = {"int": 7, "str": "seven", "bytes": b"7", "list[str]": ["7"], "tuple[int, str]": (7, "")}
OTHER = {"Send": "Recv", "Recv": "Send", "Choose": "Offer", "Offer": "Choose", "End": "End"}
RIGHT = {
    "Send": {"send"},
    "Recv": {"recv", "arecv"},
    "Choose": {"left", "right"},
    "Offer": {"offer", "aoffer"},
    "End": {"close"},
}


def generate(rng):
    """States as (kind, payload, successors). Each has a way forward, and choices may go back."""
    size = rng.randint(1, 10)
    states = []
    for at in range(size):
        kind = rng.choice(["Send", "Recv", "Choose", "Offer"])
        if kind in ("Send", "Recv"):
            states.append((kind, rng.choice(list(PAYLOADS)), [at + 1]))
        else:
            states.append((kind, None, rng.sample([at + 1, rng.randint(0, size)], 2)))
    return [*states, ("End", None, [])]


@pytest.fixture
def declare(monkeypatch):
    def declare(states, rng):
        """The protocol of a model, written at random with classes and aliases."""
        lines = ["from linpy.session import *"]
        for at, (kind, payload, successors) in enumerate(states):
            arguments = [payload] * bool(payload) + [f"'S{to}'" for to in successors]
            form = f"{kind}[{', '.join(arguments)}]" if arguments else kind
            lines.append(rng.choice([f"S{at} = {form}", f"class S{at}({form}): pass"]))
        module = types.ModuleType("generated")
        monkeypatch.setitem(sys.modules, "generated", module)
        exec("\n".join(lines), vars(module))
        return module.S0

    return declare


def refuse_every_wrong_step(endpoint, kind, payload):
    for method in set().union(*RIGHT.values()) - RIGHT[kind]:
        with pytest.raises(ProtocolError, match=rf"{method}\(\) is out of order"):
            getattr(endpoint, method)(*[7] * (method == "send"))
    if kind == "Send":
        for value in [None, [7], *(PAYLOADS[each] for each in PAYLOADS if each != payload)]:
            with pytest.raises(ProtocolError, match="the payload is"):
                endpoint.send(value)
    if kind in ("Recv", "Offer"):  # so nothing that was refused has been sent
        with pytest.raises(TimeoutError):
            getattr(endpoint, kind.lower())(timeout=0)


async def converse(states, both, rng):
    at = 0
    while True:
        kind, payload, successors = states[at]
        refuse_every_wrong_step(both[0], kind, payload)
        refuse_every_wrong_step(both[1], OTHER[kind], payload)
        if kind == "End":
            return [each.close() for each in both]
        active = int(kind in ("Recv", "Offer"))
        speaker, hearer = both[active], both[1 - active]
        branch, awaited = rng.randrange(len(successors)), rng.random() < 0.3
        if payload:
            both[active] = speaker.send(PAYLOADS[payload])
            value, both[1 - active] = await hearer.arecv(5) if awaited else hearer.recv(5)
            assert value == PAYLOADS[payload]
        else:
            both[active] = speaker.right() if branch else speaker.left()
            choice = await hearer.aoffer(5) if awaited else hearer.offer(5)
            assert type(choice) is (Left, Right)[branch]
            both[1 - active] = choice.endpoint
        for spent in (speaker, hearer):
            with pytest.raises(DoubleUseError):
                spent.recv(0)
        at = successors[branch]


def test_protocols_run_to_their_end_and_every_wrong_step_is_refused(ends, declare):
    for seed in range(30 if ends is channel else 8):
        rng = random.Random(seed)
        states = generate(rng)
        asyncio.run(converse(states, list(ends(declare(states, rng))), rng))


def test_a_dual_written_out_connects_and_any_one_change_is_refused(pipe, declare):
    for seed in range(20):
        rng = random.Random(seed)
        states = generate(rng)
        protocol = declare(states, rng)
        dual = [(OTHER[kind], payload, successors) for kind, payload, successors in states]
        for each in pipe(protocol, declare(dual, rng)):
            each.cancel()
        at = rng.randrange(len(states) - 1)
        kind, payload, successors = dual[at]
        changed = payload and rng.random() < 0.5
        dual[at] = (kind, "float", successors) if changed else states[at]
        with pytest.raises(ProtocolError, match="different protocols"):
            pipe(protocol, declare(dual, rng))


def test_each_state_is_described_once_and_duality_undoes_itself(declare):
    for seed in range(50):
        rng = random.Random(seed)
        states = generate(rng)
        protocol = declare(states, rng)
        assert len(describe(protocol).splitlines()) == len(states)
        assert describe(Dual[Dual[protocol]]) == describe(protocol) != describe(Dual[protocol])
