cimport cython

from ..kernel.cells cimport Cell, Holder
from ..kernel.owners cimport Owner, Table, awaiting_table, current_lane, is_inherited, link
from ..kernel.states cimport finish, make, set_free
from ..marks cimport here
from ..native cimport flag
from .actions cimport act, action_for, is_pending, new_release
from .debts cimport is_done, unpaid
from .tokens cimport free_guest

@cython.final
cdef class Teardown:
    cdef public list cells, results, failures
    cdef public tuple mark
    cdef public Holder ending
    cdef public object error, cause
    cdef public flag failing, raises
    cdef list _stack
    cdef dict _seen
    cdef int _restarts

    @cython.locals(cell=Cell, part=Cell, stack=list)
    cdef list _flatten(self, list cells)
    cdef _action(self, Cell cell)
    cdef bint _aborts(self, Cell cell) except -1
    cdef _let_go(self, Cell cell)
    cpdef step(self)
    @cython.locals(cell=Cell)
    cdef _step(self)
    cdef _cause_for(self, Cell cell)
    cpdef run(self)
    cdef _drain(self)
    cpdef postpone(self, Cell cell, pending)
    cdef list _collect(self)
    cpdef conclude(self)

@cython.locals(cell=Cell)
cpdef Teardown unwinding(Holder owner, cells, error)
cdef bint _only_needs_ending(Cell cell) except -1
cdef _disown(Cell cell)
@cython.locals(cell=Cell, leaked=list)
cpdef Teardown closing(Owner owner, cells, title, fix=*)
