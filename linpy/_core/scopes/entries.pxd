cimport cython

from ..kernel.cells cimport Cell, Kind, Release, TokenType
from ..kernel.owners cimport Table, awaiting_table, current_lane, current_owner, link, table_on
from ..kernel.states cimport consumable, make, mint
from ..marks cimport here, leave
from ..values.actions cimport is_async, new_release
from ..values.teardown cimport Teardown
from ..values.tokens cimport adopt, strip
from .tables cimport Scope

@cython.final
cdef class Terms:
    cdef Kind kind
    cdef Release release
    cdef object abort

cdef own_method(action, value)
cpdef check_actions(release, abort)
@cython.locals(terms=Terms)
cdef Terms _terms(value, given, action, abort, Table table)
cdef bint _is_like(Terms terms, value, action, abort) except -1
cdef bint _is_same(old, new, value) except -1
@cython.locals(scope=Scope, terms=Terms)
cpdef Cell enter(value, action, abort, tuple mark)
cdef bint _may_share(Terms terms, action, abort) except -1
@cython.locals(table=Table)
cpdef objection(Cell cell)
cpdef Teardown giving_up(Cell cell, error, bint failing)
