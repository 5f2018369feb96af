cimport cython

from .. cimport native
from ..kernel.cells cimport Cell, Token
from ..kernel.owners cimport Lane, Owner, current_lane
from ..kernel.states cimport make, mint, move, owned_cell
from ..marks cimport here, leave
from ..native cimport flag
from ..shapes cimport Shape
from ..values.tokens cimport Catalogue, adopt, gather, kind_for, linear_tokens
from ..values.walks cimport rewrite
from .plans cimport Call, Param, Plan, new_call, recycle, param_at, param_named

cdef frozenset _inert
cdef object _new, _init

@cython.final
cdef class Builder:
    cdef readonly Catalogue catalogue
    cdef readonly object cls, new, build, moved
    cdef readonly Plan plan, nest
    cdef readonly list fields
    cdef readonly flag is_tuple, always, varies

@cython.locals(builder=Builder)
cdef Builder _builder_of(cls)
cpdef blank(cls, new, tuple args, dict kwargs)
@cython.locals(at=Py_ssize_t)
cdef bint _takes_a_token(Plan plan, tuple args, dict kwargs) except -1
cdef bint _would_take(Param param, value) except -1
@cython.locals(plan=Plan, takes=bint)
cdef _construct(Builder builder, tuple args, dict kwargs)
@cython.locals(nest=Call, mark=tuple, lane=Lane)
cdef _build(Builder builder, instance, bint takes, tuple args, dict kwargs)
