cimport cython

from ..kernel.cells cimport Cell, Token, is_loan, is_token
from ..kernel.owners cimport current_owner, link
from ..kernel.states cimport (
    allow_retry, consumable, finish, hand, live_cell, reserve, restore, retry, spend, use_up,
)
from ..kinds.endings cimport check_no_bypass
from ..marks cimport here

cdef object _NO
cdef dict _events

cdef _call(function, a, b, c, tuple rest, dict named)
cdef str _event(str name)
cdef Cell _for_method(Token token, method, bint whole)
@cython.locals(cell=Cell, fresh=Token)
cpdef advance(token, str method)
@cython.locals(cell=Cell, taken=Token)
cpdef retreat(token, fresh)
cpdef end(token, str method)
