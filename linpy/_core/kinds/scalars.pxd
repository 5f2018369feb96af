cimport cython

from ..kernel.cells cimport Cell, Kind, Token, TokenType, is_loan, is_token
from ..kernel.states cimport consumable, usable, use_up
from ..marks cimport calling_frame, here, leave
from ..values.debts cimport settle
from .objects cimport Object

cdef class Scalar(Object):
    cpdef get(self, Token token, Cell cell, name)
    cpdef shown(self, Cell cell)
    cpdef bint owes(self, Cell cell) except -1

@cython.locals(kind=Kind)
cdef bint _is_scalar_token(value) except -1
cpdef look(value)
cdef list _looked(tuple operands)
cdef list _computed_with(tuple operands, tuple mark)
cpdef settle_by_reading(Cell cell, str name)
