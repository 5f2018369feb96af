cimport cython

from .. cimport native
from ..kernel.cells cimport Cell, Loan, Token, is_token, root_of
from ..kernel.owners cimport current_owner, link
from ..kernel.states cimport allow_retry, finish, live_cell
from ..shapes cimport Shape
from ..values.teardown cimport Teardown, closing, unwinding
from ..values.tokens cimport track
from ..values.walks cimport is_flat
from .plans cimport Call, end_loans, leaving
from .results cimport deliver, deliver_attributes

cdef Py_ssize_t _endless
cdef frozenset _inert

@cython.locals(teardown=Teardown)
cpdef Teardown returning(Call call, result, Shape shape)
cdef bint _may_hold(result, Shape shape) except -1
cpdef Teardown failing(Call call, error)
cdef _close(Call call)
cdef _write_back(original, copy, list first)
@cython.locals(at=Py_ssize_t)
cdef bint _is_same(list now, list first) except -1
@cython.locals(cell=Cell)
cpdef unwrap_kept(Call call, values, dict kwargs)
