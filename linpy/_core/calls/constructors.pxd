cimport cython

from ..kernel.cells cimport Cell, Token
from ..kernel.owners cimport Owner, begin, current_lane
from ..kernel.states cimport make, mint, move, owned_cell
from ..marks cimport here, leave
from ..native cimport flag
from ..shapes cimport Shape
from ..values.tokens cimport Catalogue, adopt, gather, kind_for, linear_tokens
from ..values.walks cimport rewrite
from .plans cimport Param, Plan, param_at, param_named

cdef frozenset _inert

@cython.final
cdef class Builder:
    cdef readonly Catalogue catalogue
    cdef readonly object cls, new, build, moved
    cdef readonly Plan plan
    cdef readonly list fields
    cdef readonly flag is_tuple, always

cpdef blank(cls, new, tuple args, dict kwargs)
@cython.locals(at=Py_ssize_t)
cdef bint _takes_a_token(Plan plan, tuple args, dict kwargs) except -1
cdef bint _would_take(Param param, value) except -1
@cython.locals(plan=Plan, takes=bint)
cdef _construct(Builder builder, tuple args, dict kwargs)
@cython.locals(nest=Owner)
cdef _build(Builder builder, instance, bint takes, tuple args, dict kwargs)
