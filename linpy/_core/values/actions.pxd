cimport cython

from ..kernel.cells cimport Cell, Release
from ..kernel.owners cimport link

cdef tuple _ORDERLY, _ABORTING

@cython.locals(release=Release)
cpdef Release new_release(action, method, abort, bint asynchronous, table)
cpdef bint is_bypassed(Cell cell) except -1
cpdef action_for(Cell cell, bint failing)
@cython.locals(part=Cell)
cpdef act(Cell cell, action, cause)
cpdef bint is_async(action) except -1
cpdef bint is_pending(result, value) except -1
