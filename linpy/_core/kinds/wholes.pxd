cimport cython

from ..kernel.cells cimport Cell, Loan, Part, Parts, Token, TokenType, is_loan
from ..kernel.owners cimport link
from ..kernel.states cimport finish, live_cell, mint, owned_cell, set_free
from ..shapes cimport Shape
from ..values.data cimport linear_shape
from ..values.debts cimport owe_again, settle, sweep, unpaid
from ..values.tokens cimport check_movable, kind_for, lend_part, parts_of, take_in, track, views_of
from .objects cimport Object

cdef class Whole(Object):
    cpdef list contents(self, Cell cell)
    cpdef bint holds(self, Cell cell, place, held) except -1
    cpdef Shape declared(self, Cell cell, place)
    cpdef bint owes_all(self, Cell cell) except -1
    cpdef label(self, place)
    cpdef Shape linear(self, Cell cell, place, held)
    @cython.locals(part=Part)
    cpdef Part known(self, Cell cell, place, held)
    @cython.locals(inner=Cell)
    cpdef Part part(self, Cell cell, place, held, bint adopts=*)
    @cython.locals(first=Part, part=Part)
    cdef Part _remember(self, Cell cell, place, held, Cell inner)
    cpdef read(self, Token token, Cell cell, place, held)
    @cython.locals(part=Part, shape=Shape)
    cdef _lent(self, Token token, Cell cell, place, held)
    cpdef Part own_part(self, Cell cell, value)
    cpdef as_held(self, Token token, Cell cell, value)
    cpdef check_vacant(self, Token token, Cell cell, place, held)
    cpdef incoming(self, Token token, Cell cell, new)
    cpdef assign(self, Token token, Cell cell, place, old, new)
    cpdef write(self, Cell cell, place, held)
    @cython.locals(part=Part)
    cpdef vacate(self, Cell cell, place)
    cpdef occupy(self, Cell cell, place, Part part)
    @cython.locals(part=Part, found=Part, old=dict)
    cpdef realign(self, Cell cell, bint displaces)
    cpdef bint is_unread(self, Cell cell, place, held) except -1
    cpdef bint has_unread(self, Cell cell) except -1
    @cython.locals(inner=Cell, named=Py_ssize_t)
    cpdef list parts(self, Cell cell)
    @cython.locals(part=Part)
    cpdef check_whole(self, Cell cell, Token token)
    cpdef shown(self, Cell cell)

cdef bint _is_only_lent(Cell cell) except -1
cdef bint _is_with(Cell cell, Part part) except -1
@cython.locals(part=Part)
cdef Part _next_for(Cell cell, list candidates)
cdef _end_spare(Cell whole, Part part, Cell heir)
cdef _end_view(Cell whole, Part part, Cell heir)
