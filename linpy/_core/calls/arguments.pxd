cimport cython

from .. cimport native
from ..kernel.cells cimport Cell, Claim, Holder, Token, TokenType, is_loan, lineage
from ..kernel.states cimport (
    check_whole, consumable, hand, lend, lendable, live_cell, mint, new_term, owned_cell, pin, reserve,
    restore, retry, sources_of,
)
from ..kinds.endings cimport check_no_bypass
from ..shapes cimport Shape, narrow
from ..values.data cimport stays_plain
from ..values.debts cimport may_drop
from ..values.tokens cimport cell_for, lend_value, linear_tokens, note_solution, parts_of
from ..values.walks cimport Walk, is_spread, layout_of, like, part_name, tokens_in
from .contracts cimport specialise, under_contract
from .plans cimport Call, Param, Plan, param_at, param_named, release_pins

cdef frozenset _inert
cdef dict _aliases

cdef class _Moving(Walk):
    cdef Call call
    cdef Cell whole
    cpdef token(self, token, Shape shape, bint nested)

@cython.locals(at=Py_ssize_t, given=Py_ssize_t)
cpdef bint fits(Plan plan, Py_ssize_t count, dict kwargs) except -1
@cython.locals(at=Py_ssize_t, has_receiver=bint)
cpdef admit(Call call, tuple args, dict kwargs)
cdef _name_at(Plan plan, Param param, Py_ssize_t at)
cdef _meet_receiver(Call call, value)
cdef _open(Call call, receiver)
@cython.locals(at=Py_ssize_t, declared=Shape)
cdef _take(Call call, value, Shape shape, name)
cdef _check_place(Call call, Token token, Shape declared, name)
cdef _reserve(Call call, Token token, Shape shape, name)
cdef _pin(Call call, Token token)
@cython.locals(token=Token)
cdef _check_together(Call call)
@cython.locals(token=Token, moving=dict)
cdef _check_apart(Call call)
@cython.locals(token=Token)
cdef _bind(Call call, value, Shape shape, name)
@cython.locals(walk=_Moving, cell=Cell)
cdef _guest(Call call, value, Shape shape, name)
cdef _bind_items(Call call, value, Shape shape, name)
cdef _share(Call call, original, copy, list first)
cdef Claim _claim_of(Token token)
cdef _move(Call call, Token token, Shape shape, name, Holder owner)
cdef Claim _term(Call call)
cdef _lend(Call call, Token token)
cdef _lend_plain(Call call, value, Shape shape, name)
