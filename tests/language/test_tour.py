import runpy
from pathlib import Path

TOUR = Path(__file__).parents[2] / "examples" / "tour.py"


def test_each_classic_gets_its_verdict(capsys):
    runpy.run_path(str(TOUR), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    verdicts = [line.strip() for line in lines[1::2]]
    verdicts = [each.partition(":")[0] if each.startswith("refused") else each for each in verdicts]
    assert dict(zip(lines[::2], verdicts, strict=True)) == {
        "dropping an argument": "refused with LeakError",
        "returning it twice": "refused with DoubleUseError",
        "passing it to an unrestricted function": "refused with MultiplicityError",
        "the first of a pair": "refused with LeakError",
        "duplicating through a closure": "refused with DoubleUseError",
        "duplicating through compose": "refused with MultiplicityError",
        "const with a linear second argument": "refused with MultiplicityError",
        "a solid with a hole": "refused with LeakError",
        "swap": "accepted: (2, 1)",
        "const": "accepted: 1",
        "compose": "accepted: 3",
        "map_ with a linear function": "accepted: [2, 3]",
        "map_ with an unrestricted function": "accepted: [4, 9]",
        "dup, then use": "accepted: 9",
        "writing to two arrays in turn": "accepted: ([0, 2], [1, 3])",
        "bind, threading a linear state": "accepted: (2, [0, 1])",
        "a solid with every edge joined once": "accepted: ['abc', 'acd', 'adb', 'bdc']",
        "a plain argument's other references": "accepted: [0, 2]",
    }
