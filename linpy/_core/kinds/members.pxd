cimport cython

from .. cimport native
from ..kernel.cells cimport Token
from ..kernel.states cimport live_cell, usable
from ..marks cimport leave
from .objects cimport Object, for_a_call

cdef class Subscripted(Token):
    pass

cdef class Stepped(Token):
    pass

@cython.final
cdef class Attribute:
    cdef object name

@cython.locals(kind=Object)
cpdef read(Token token, name)
