from tests.system.support import either_loop  # noqa: F401
