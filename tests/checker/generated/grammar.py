"""The model's random programs, with containers, stores, closures and related conditions added."""

from tests.model import programs

STEPS = [
    ("Res Res", "List", "{a} = listed({0}, {1})"),
    ("Res Res", "Table", "{a} = named({0}, {1})"),
    ("Res Res", "Literal", "{a} = [{0}, {1}]"),
    ("Res", "Literal", "{a} = [fresh()]\n{a}.append({0})"),
    ("", "Literal", "{a} = [fresh() for _ in range(2)]"),
    ("", "Client", "{a} = own(Client())"),
    ("Literal", "List", "{a} = keep({0})"),
    ("List", "List", "for each in {0}:\n    each.size()\n{a} = keep({0})"),
    ("List", "List", "{0}[0], {0}[1] = {0}[1], {0}[0]\n{a} = keep({0})"),
    ("List", "Literal", "{a} = [keep(each) for each in {0}]"),
    ("List Res", "List", "{0}.append({1})\n{a} = keep({0})"),
    ("Table", "Literal", "{a} = [keep(each) for each in {0}.values()]"),
    ("Rec", "Rec", "{0}.left, {0}.right = {0}.right, {0}.left\n{a} = keep({0})"),
    ("Rec Res", "Rec", "{0}.left.close()\n{0}.left = {1}\n{a} = keep({0})"),
    ("Rec Res", "Rec Res", "{b}, {0}.right = {0}.right, {1}\n{a} = keep({0})"),
    ("Res", "Res", "with borrow({0}) as raw:\n    raw.size()\n{a} = keep({0})"),
    ("", "Res", "{a} = catchL(lambda: fresh(), lambda _: fresh())"),
    ("Client", "Client", "{0}.ask()\n{a} = keep({0})"),
]
ENDINGS = [
    *((kind, "", "close_all({0})") for kind in ("List", "Literal")),
    *((kind, "", "for each in {0}:\n    each.close()") for kind in ("List", "Literal")),
    *((kind, "", "consume({0})") for kind in ("List", "Table", "Client")),
    ("List", "", "map_(finish, {0})"),
    ("Table", "", "for each in {0}.values():\n    each.close()"),
    ("Client", "", "{0}.close()"),
    ("Res", "", "feed(finish, {0})"),
    ("Res", "", "call_once(lambda: {0}.close())"),
]
MISTAKES = [
    *((kind, "", "for each in {0}:\n    each.size()") for kind in ("List", "Literal")),
    ("List", "", "{0}[0].close()\nclose_all({0})"),
    ("List", "", "{0}[0].close()"),
    ("List", "List", "{0}[0] = {0}[1]\n{a} = keep({0})"),
    ("Literal", "", "close_all({0})\nclose_all({0})"),
    ("Res", "Literal", "{a} = [{0}, {0}]"),
    ("Res", "", "share(({0}, 7))"),
    ("Rec", "Rec", "{0}.left.close()\n{0}.left = {0}.right\n{a} = keep({0})"),
    ("Rec Res", "Rec", "{0}.left = {1}\n{a} = keep({0})"),
    ("Res", "", "feed(glance, {0})"),
    ("Res", "", "with borrow({0}) as raw:\n    finish(raw)\n{0}.close()"),
    ("Res", "", "catchL(lambda: {0}.close(), lambda _: None)"),
    ("Client", "", "{0}.close()\n{0}.close()"),
]
# How a choice is kept, and the two tests that later tell its sides apart.
CHOICES = [
    ("{0} = int({flag})", "{0} > 0", "{0} < 1"),
    ("{0} = 3 * {flag}", "{0} >= 2", "2 > {0}"),
    ("{0} = 'yes' if {flag} else 'no'", "{0} == 'yes'", "{0} == 'no'"),
    ("{0} = 'no'\nif {flag}:\n    {0} = 'yes'", "{0} != 'no'", "{0} in ('no', 'never')"),
    ("{0} = not {flag}", "{flag}", "{0}"),
]


class Writer(programs.Writer):
    steps = programs.STEPS + STEPS
    endings = programs.ENDINGS + ENDINGS
    mistakes = programs.MISTAKES + MISTAKES

    def compound(self, owed, carried, seen, depth):
        if self.random.randrange(4):
            return super().compound(owed, carried, seen, depth)
        taken = [name for name in owed if self.random.randrange(2)]
        owed[:] = [name for name in owed if name not in taken]
        name, flag = self.name("choice"), self.flag()
        keeping, *tests = (each.format(name, flag=flag) for each in self.random.choice(CHOICES))
        lines = keeping.splitlines()
        for test in tests[:1] * 2 if self.slips(2) else tests:
            arm = self.block(taken, owed + carried, seen, depth)
            lines += [f"if {test}:", *programs.indented(arm)]
        return lines
