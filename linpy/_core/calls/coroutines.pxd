cimport cython

from .. cimport native
from ..kernel.owners cimport Owner, begin, link
from ..kernel.states cimport live_cell
from ..marks cimport leave
from ..values.teardown cimport Teardown
from .bodies cimport Body
from .endings cimport failing, returning
from .plans cimport Call, note_sole

cdef tuple _NOTHING

cdef class LinearCoroutine(Body):
    cdef object _rest

    @cython.locals(teardown=Teardown, call=Call)
    cdef _resume(self, name, tuple args)
    cdef _claim_results(self, error)
    cdef _drop(self)

@cython.final
cdef class _Steps:
    cdef LinearCoroutine coroutine

@cython.locals(steps=_Steps)
cdef _Steps _steps_of(LinearCoroutine coroutine)
