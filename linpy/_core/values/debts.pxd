cimport cython

from ..kernel.cells cimport Cell, Holder, root_of
from ..kernel.owners cimport Owner, link

cdef bint _is_excused(Cell cell) except -1
cdef bint _owes(Cell cell) except -1
@cython.locals(cell=Cell)
cpdef list unpaid(cells)
@cython.locals(part=Cell)
cdef bint _owes_anything(Cell cell) except -1
@cython.locals(part=Cell)
cpdef bint is_done(Cell cell) except -1
cdef bint _is_done_itself(Cell cell) except -1
cpdef bint is_any_unpaid(Holder owner) except -1
cpdef bint may_drop(Cell cell) except -1
cpdef settle(Cell cell)
cpdef sweep(Cell cell)
@cython.locals(each=Cell)
cdef _sweep(Owner owner, Cell busy)
cpdef owe_again(Cell cell)
