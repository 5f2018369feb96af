cimport cython

from ..kernel.cells cimport Cell, Holder, Token, is_loan
from ..kernel.owners cimport current_owner
from ..kernel.states cimport allow_retry, consumable, live_cell, mint, retry, revive, usable, use_up
from ..marks cimport here, leave
from ..values.actions cimport is_async, is_bypassed

cpdef check_no_bypass(Token token, Cell cell, method)
cpdef bint is_repeated_by_library(Token token) except -1
cpdef bint has_run(Cell cell, method) except -1
cpdef guess_closed(Cell cell)
cpdef _returned(Token token, Cell cell, signature, tuple mark, result)
