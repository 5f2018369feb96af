import os

from linpy import open_file, run_rio

from common import eat, make

with run_rio():
    f = open_file(os.devnull)
    f.close()
    f.read()  # E: double-use

dropped = make()  # E: leak
shared = make()


def static_finish() -> None:
    eat(shared)
