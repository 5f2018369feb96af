cimport cython

from ..kernel.cells cimport Cell, Part, Token, TokenType, whole_of
from ..kernel.states cimport owned_cell, usable
from ..marks cimport leave
from ..native cimport flag
from ..shapes cimport Shape
from ..values.data cimport is_data
from ..values.debts cimport settle
from ..values.walks cimport field_shapes, is_flat, layout_of, like
from .scalars cimport look
from .wholes cimport Whole

cdef frozenset _inert

cdef class Container(Whole):
    cdef readonly flag keyed, ordered, fixed, named

    cpdef bint is_plain(self, Cell cell) except -1
    cpdef Py_ssize_t first(self, Cell cell) except? -1
    cpdef list contents(self, Cell cell)
    cpdef bint has_unread(self, Cell cell) except -1
    cdef bint _looks_flat(self, Cell cell) except -1
    cpdef bint holds(self, Cell cell, place, held) except -1
    cpdef Shape declared(self, Cell cell, place)
    cpdef bint owes_all(self, Cell cell) except -1
    cpdef label(self, place)
    cpdef write(self, Cell cell, place, held)
    cpdef store(self, Cell cell, place, old, new)
    cpdef item(self, Token token, Cell cell, place, held)
    cdef _looked_up(self, Token token, Cell cell, place, held)
    cpdef at(self, Token token, Cell cell, key)
    cpdef Py_ssize_t place_of(self, Cell cell, Py_ssize_t index) except? -1
    cpdef exposed(self, Token token, Cell cell)
    cpdef get(self, Token token, Cell cell, name)
    cpdef bint owes(self, Cell cell) except -1
    @cython.locals(part=Cell)
    cpdef shown(self, Cell cell)

@cython.locals(part=Part)
cdef _replace_value(Cell cell, new)
cpdef Cell opened(Token token)
@cython.locals(kind=Container)
cdef _next_item(Token token, Cell cell, each, view, Py_ssize_t at)
