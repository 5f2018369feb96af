cimport cython

from ..kernel.cells cimport Cell, Token, is_token
from ..kernel.states cimport usable
from ..shapes cimport Shape
from ..values.data cimport is_data
from ..values.debts cimport settle
from .objects cimport Object
from .scalars cimport settle_by_reading
from .wholes cimport Whole

cdef class Record(Whole):
    cdef dict _fields

    cpdef dict fields(self, Cell cell)
    cpdef list contents(self, Cell cell)
    cpdef bint has_unread(self, Cell cell) except -1
    cpdef list holdings(self, Cell cell)
    cpdef bint holds(self, Cell cell, place, held) except -1
    cpdef Shape declared(self, Cell cell, place)
    cpdef write(self, Cell cell, place, held)
    cpdef store(self, Cell cell, place, old, new)
    cpdef get(self, Token token, Cell cell, name)
    @cython.locals(declared=Shape)
    cpdef set(self, Token token, Cell cell, name, new)
    @cython.locals(shape=Shape)
    cpdef bint owes(self, Cell cell) except -1
