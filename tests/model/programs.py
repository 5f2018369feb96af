"""Write random programs that are linear but for a few slips, which may or may not matter.

Every choice in a program has a flag of its own, so that each path can be run.
"""

import itertools
from typing import NamedTuple

FLAGS = 4
SLIP = 30  # one choice in so many goes wrong

# What a statement consumes, what it binds, and its text. `{0}`, `{1}`... stand for the first and
# `{a}`, `{b}` for the second.
STEPS = [
    ("", "Res", "{a} = fresh()"),
    ("", "Number", "{a} = own(1)"),
    ("Res", "Res", "{a} = {0}"),
    ("Res", "Res", "{a} = keep({0})"),
    ("Res", "Res", "{a} = apply(keep, {0})"),
    ("Res", "Res", "{a} = apply(lambda x: x, {0})"),
    ("Res", "Res", "{a} = compose(keep, keep)({0})"),
    ("Res", "Res", "{a} = (lambda: {0})()"),
    ("Res", "Thunk", "{a} = hold({0})"),
    ("Res Res", "Pair", "{a} = pack({0}, {1})"),
    ("Res Res", "Rec", "{a} = Rec({0}, {1})"),
    ("Res Res", "Res Res", "{a}, {b} = swap(({0}, {1}))"),
    ("Res Res", "Res Res", "{a}, {b} = {1}, {0}"),
    *((kind, kind, "{a} = keep({0})") for kind in ("Pair", "Rec", "Thunk", "Number")),
]
ENDINGS = [
    *((kind, "", "consume({0})") for kind in ("Res", "Pair", "Rec", "Thunk", "Number")),
    ("Res", "", "{0}.close()"),
    ("Number", "", "{0} + 1"),
    ("Number", "", "{0} > 1"),
    ("Thunk", "Res", "{a} = {0}()"),
    ("Pair", "Res Res", "{a}, {b} = {0}"),
    ("Pair", "Res", "{0}[0].close()\n{a} = {0}[1]"),
    ("Rec", "Res Res", "{a}, {b} = {0}.left, {0}.right"),
    ("Rec", "Res", "{0}.right.close()\n{a} = keep({0}.left)"),
]
MISTAKES = [
    ("Res", "Res", "{a} = unrestricted({0})"),
    ("Res", "Res", "{a} = apply(unrestricted, {0})"),
    ("Res", "Res", "{a} = apply(lambda x: fresh(), {0})"),
    ("Res", "Res", "{a} = apply(lambda x: Rec(x, x).left, {0})"),
    ("Res", "Pair", "{a} = pack({0}, {0})"),
    ("Res", "", "keep({0})"),
    ("Pair", "Res", "{a} = {0}[0]"),
    ("Rec", "Rec", "{0}.left.close()\n{a} = keep({0})"),
    ("Rec", "", "{0}.left.close()\nconsume({0})"),
    ("Pair", "", "{0}[1].close()\nconsume({0})"),
    ("Thunk", "Res Res", "{a}, {b} = {0}(), {0}()"),
]


class Program(NamedTuple):
    source: str
    flags: int

    def paths(self):
        return itertools.product((False, True), repeat=self.flags)


def indented(lines):
    return ["    " + line for line in lines or ["pass"]]


class Writer:
    steps, endings, mistakes = STEPS, ENDINGS, MISTAKES

    def __init__(self, random):
        self.random = random
        self.flags = 0
        self.kinds = {}

    def slips(self, weight=1):
        return self.random.randrange(SLIP) >= SLIP - weight

    def flag(self):
        self.flags += 1
        return f"c{self.flags - 1}"

    def name(self, kind):
        name = f"v{len(self.kinds)}"
        self.kinds[name] = kind
        return name

    def statement(self, choices, owed, seen):
        """One of `choices` that the owed variables allow. It updates both lists."""
        held = [self.kinds[name] for name in owed]
        possible = [
            each
            for each in choices
            if all(held.count(kind) >= each[0].split().count(kind) for kind in each[0].split())
        ]
        if not possible:
            return []
        takes, gives, text = self.random.choice(possible)
        used = []
        for kind in takes.split():
            among = seen if self.slips() else owed
            used.append(self.random.choice([name for name in among if self.kinds[name] == kind]))
            if used[-1] in owed:
                owed.remove(used[-1])
        made = [self.name(kind) for kind in gives.split()]
        owed += made
        seen += made
        return text.format(*used, **dict(zip("ab", made, strict=False))).splitlines()

    def block(self, owed, carried, seen, depth, returns=False):
        """Lines that consume `owed`, and leave each of `carried` live under its name."""
        owed, seen, lines = list(owed), list(seen), []
        for _ in range(self.random.randrange(5 - depth)):
            roll = self.random.randrange(10)
            if roll >= 7 and depth < 2 and self.flags < FLAGS:
                lines += self.compound(owed, carried, seen, depth + 1)
            elif roll == 6 and carried:
                lines.append("{0} = keep({0})".format(self.random.choice(carried)))
            elif roll == 5 and owed + carried:
                name = self.random.choice(seen if self.slips() else owed + carried)
                lines.append(f"{name}.size()" if self.kinds[name] == "Res" else f"peek({name})")
            else:
                lines += self.statement(self.mistakes if self.slips(3) else self.steps, owed, seen)
        results = [name for name in owed if self.kinds[name] == "Res"][:1] if returns else []
        owed = [name for name in owed if name not in results]
        while owed:
            if self.slips():
                owed.pop()
            lines += self.statement(self.endings, owed, seen)
        return [*lines, f"return {(results or ['fresh()'])[0]}"] if returns else lines

    def compound(self, owed, carried, seen, depth):
        """A statement with blocks. It consumes some of `owed`, and carries the rest."""
        form = self.random.choice(["if", "if", "leave", "loop", "finally", "except", "def", "pass"])
        taken = [name for name in owed if self.random.randrange(2)]
        resources = [name for name in owed if self.kinds[name] == "Res"]
        if form in ("except", "pass") and not resources:
            form = "if"
        if form in ("leave", "loop"):
            taken = []
        elif form in ("except", "pass"):
            taken = [self.random.choice(resources)]
        everything = owed + carried
        owed[:] = [name for name in owed if name not in taken]

        def arm(consumes=taken, carries=owed + carried, sees=seen, returns=False):
            return indented(self.block(consumes, carries, sees, depth, returns))

        if form == "if":
            return [f"if {self.flag()}:", *arm(), "else:", *arm()]
        if form == "leave":
            raises = depth > 1 or self.random.randrange(2)
            head = f"if {self.flag()}:"
            return [head, *(["    raise Boom"] if raises else arm(everything, [], returns=True))]
        if form == "loop":
            return [f"for _ in range(2 * {self.flag()}):", *arm()]
        if form == "finally":
            return ["try:", f"    boom({self.flag()})", "finally:", *arm()]
        if form == "def":
            name = self.name("function")
            body = arm(carries=[])
            rebound = [each for each in taken if any(f" {each} = " in line for line in body)]
            shared = [f"    nonlocal {each}" for each in rebound]
            return [f"def {name}() -> None:", *shared, *body, *[f"{name}()"] * self.calls()]
        new = self.name("Res")
        if form == "except":
            attempt = ["try:", f"    {new} = risk({taken[0]}, {self.flag()})"]
            return [*attempt, "except Boom:", *arm([]), "else:", *arm([new], sees=[*seen, new])]
        name, parameter = self.name("function"), self.name("Res")
        body = arm([parameter], [], [parameter], returns=True)
        owed.append(new)
        seen.append(new)
        head = f"def {name}({parameter}: Linear[Res]) -> Res:"
        return [head, *body, f"{new} = apply({name}, {taken[0]})"]

    def calls(self):
        return self.random.choice([0, 2]) if self.slips() else 1


def write(random, make_writer=Writer):
    writer = make_writer(random)
    names = [writer.name("Res"), writer.name("Res")]
    body = writer.block(names, [], names, 0, returns=True)
    parameters = [f"{name}: Linear[Res]" for name in names]
    parameters += [f"c{at}: bool" for at in range(writer.flags)]
    lines = ["@linear", f"def program({', '.join(parameters)}) -> Res:", *indented(body)]
    return Program("\n".join(lines) + "\n", writer.flags)
