cimport cython

from .. cimport native
from ..native cimport flag
from .cells cimport Cell, Holder

cdef class Lane

cdef class Owner(Holder):
    cdef public dict generators
    cdef public Py_ssize_t sweep_at

cdef class Table(Owner):
    cdef public dict entries, waiting
    cdef public Table parent
    cdef public Lane lane, previous
    cdef public long long began
    cdef public flag awaits, bypassed

@cython.final
cdef class Lane:
    cdef public Owner top
    cdef public Table table
    cdef public list pending
    cdef public unsigned long thread
    cdef public long long fence

@cython.final
cdef class Process:
    cdef public long long now, forked, fences

cdef Process _process
cdef object _lanes

cpdef Owner begin(Owner owner, long long since)
@cython.locals(lane=Lane)
cpdef Lane new_lane(Table table, long long fence)
cpdef long long tick() noexcept
cpdef bint is_inherited(Cell cell) except -1
@cython.locals(lane=Lane)
cpdef Lane current_lane()
cpdef Owner current_owner()
cpdef Table table_on(Lane lane)
cpdef Table awaiting_table(Table table)
@cython.locals(table=Table)
cpdef link(Cell cell, Holder owner)
@cython.locals(table=Table)
cpdef unlink(Cell cell)
