cimport cython

from ..kernel.cells cimport Cell, Loan, Token, TokenType, is_loan, is_token
from ..kernel.owners cimport link
from ..kernel.states cimport consumable, hand, lend, lendable, live_cell, mint, reserve, sources_of
from ..native cimport flag
from ..shapes cimport Shape, narrow
from ..values.debts cimport is_any_unpaid, may_drop
from ..values.searches cimport attributes, captured
from ..values.tokens cimport free_guest, lend_value, seal, strip, track
from ..values.walks cimport Walk, layout_of, spread
from .contracts cimport check_result, under_contract
from .plans cimport Call, is_sole

cdef frozenset _inert
cdef object _set_attribute

cdef class Delivery(Walk):
    cdef Call call
    cdef tuple mark
    cdef dict roots
    cdef list guests
    cdef flag second_pass

    cpdef token(self, token, Shape shape, bint nested)
    cdef bint _is_wanted(self, Token token, Cell cell) except -1
    cpdef again(self, token)
    cdef Cell _root(self, Cell cell)
    cdef _leaving(self, Cell cell)
    @cython.locals(missing=bint)
    cdef look_further(self, result, Shape shape, Py_ssize_t reach)
    @cython.locals(cell=Cell)
    cdef bint _may_be_kept(self) except -1
    cdef _search(self, root, Py_ssize_t budget, Shape shape)
    cdef _note_guest(self, Token token, holder, function)
    cdef unwrap_guests(self)
    @cython.locals(cell=Cell)
    cpdef closure(self, function, Shape shape)
    cdef _check_captured(self, function)

@cython.locals(unmet=bint)
cpdef deliver(Call call, result, Shape shape, tuple mark, Py_ssize_t reach)
cdef bint _holds_tokens(Token token) except -1
@cython.locals(shape=Shape, fields=tuple, at=Py_ssize_t)
cpdef deliver_attributes(Call call, instance, tuple mark)
cdef _deliver_attribute(Call call, instance, name, Shape shape, tuple mark)
cdef _walked(Call call, value, Shape shape, tuple mark)
cpdef deliver_stored(Call call, container, tuple mark)
@cython.locals(affine=bint)
cpdef give(Call call, Token token, Shape shape, tuple mark)
cdef _delivered(Call call, Cell cell)
cdef _give_loan(Call call, Token token, Loan loan, Shape shape)
cpdef _declare(Call call, value, Shape shape, name)
@cython.locals(delivery=Delivery)
cdef Delivery _delivery(Call call, tuple mark)
