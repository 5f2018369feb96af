cimport cython

from ..kernel.cells cimport Cell, lineage
from ..kernel.owners cimport Table, begin, current_lane, current_owner, link, new_lane, table_on, tick
from ..marks cimport leave
from ..values.teardown cimport Teardown, closing, unwinding

cdef class Scope(Table):
    cdef public object title, recent
    cdef object _reset

    cpdef attach(self, long long fence)
    cpdef detach(self)
    cpdef Teardown ending(self, error)
    @cython.locals(cell=Cell)
    cdef list _left(self, bint failing)
    cdef Teardown _ending_again(self, raised)
