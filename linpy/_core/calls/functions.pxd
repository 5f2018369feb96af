cimport cython

from .. cimport native
from ..kernel.cells cimport Cell
from ..kernel.owners cimport current_lane, link
from ..marks cimport here, leave
from .arguments cimport admit, fits
from .endings cimport failing, returning, unwrap_kept
from .generators cimport suspend
from .plans cimport Call, Plan, new_call, note_sole, recycle

cdef class LinearFunction:
    cdef readonly object _body
    cdef readonly Plan _plan
    cdef Cell _closure
    cdef bint _binds

@cython.locals(plan=Plan)
cpdef begin(Call call, Cell closure, tuple args, dict kwargs)
cdef _give_up(Call call, error)
cdef _take_captured(Call call, Cell closure)
