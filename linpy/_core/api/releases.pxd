cimport cython

from ..kernel.cells cimport Cell, Token, TokenType
from ..kernel.owners cimport link
from ..kernel.states cimport consumable, live_cell, mint, reserve, retry, spend, use_up
from ..kinds.containers cimport Container
from ..marks cimport here, leave
from ..values.actions cimport act, action_for, is_async, is_pending
from ..values.teardown cimport Teardown
from ..values.tokens cimport check_movable, track
from ..values.walks cimport tokens_in

@cython.locals(token=Token)
cpdef begin_ending(value, tuple mark, bint awaiting)
cdef _end(value, tuple mark)
cdef bint _is_container(Cell cell) except -1
@cython.locals(cell=Cell)
cdef _check_parts(Cell whole, bint awaiting)
cdef _check(Cell cell, action, subject, bint awaiting)
