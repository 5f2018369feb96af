cimport cython

from ..kernel.cells cimport Cell, Kind, Token, TokenType
from ..kernel.owners cimport current_owner, is_inherited
from ..kernel.states cimport mint, revive, usable
from ..marks cimport calling_frame, leave
from ..values.debts cimport is_done, unpaid
from ..values.tokens cimport value_of

cdef class Object(Kind):
    cdef readonly object profile
    cdef public bint lenient

    cpdef get(self, Token token, Cell cell, name)
    cpdef set(self, Token token, Cell cell, name, new)
    cpdef bint owes(self, Cell cell) except -1
    cpdef collected(self, Cell cell)

cpdef itself(Token token, value)
cpdef for_a_call(Token token)
@cython.locals(kind=Kind)
cpdef _operand(other)
