cimport cython

from .. cimport native
from ..kernel.cells cimport Cell, is_token
from ..kernel.owners cimport Lane, Owner, Table, current_lane, current_owner, link, new_lane, table_on
from ..kernel.states cimport set_free
from ..marks cimport here
from ..native cimport flag
from ..shapes cimport Shape
from ..values.teardown cimport unwinding
from ..values.walks cimport is_trusted
from .arguments cimport admit
from .plans cimport Call, Param, Plan, new_call, release_pins
from .results cimport deliver

cdef object _lanes, _set_lane, _reset_lane, _STREAM

cdef class Body:
    cdef object __weakref__
    cdef readonly Call _call
    cdef readonly object _inner
    cdef readonly Owner _creator
    cdef readonly Table _table
    cdef readonly flag _started
    cdef Lane _own, _lane
    cdef Owner _tasks
    cdef object _newest
    cdef list _guests

    @cython.locals(cell=Cell)
    cdef _sort(self, list carried)
    @cython.locals(cell=Cell)
    cdef _take_guests(self)
    @cython.locals(own=Lane, resumer=Lane)
    cpdef _step(self, method, tuple args)
    cpdef Call _over(self)
    @cython.locals(cell=Cell, heir=Owner)
    cpdef _abandon(self)
    cpdef Shape _part(self, Py_ssize_t index)
    cpdef _sent(self, value, bint running, kind)
    @cython.locals(call=Call, shape=Shape)
    cpdef _yielded(self, item, Py_ssize_t part)
