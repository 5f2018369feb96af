cimport cython

from ..kernel.cells cimport Cell, Holder, Kind, Loan, Part, Parts, Token, TokenType, is_loan, is_token
from ..kernel.owners cimport current_owner, link
from ..kernel.states cimport (
    consumable, finish, lend, lendable, live_cell, make, mint, move, owned_cell, set_free,
    sources_of, usable, use_up,
)
from ..marks cimport here
from ..shapes cimport Shape
from .walks cimport layout_of, rewrite, tokens_in

cdef class Catalogue:
    cdef public dict known

cpdef Kind kind_for(Catalogue catalogue, value)
cpdef value_of(token)
cpdef bare(value)
@cython.locals(parts=Parts)
cpdef Parts parts_of(Cell cell)
@cython.locals(kind=Kind)
cpdef Cell cell_for(Catalogue catalogue, value, Shape shape, Holder owner, tuple mark, Holder home)
cpdef note_solution(Cell whole, Shape declared)
cpdef Cell track(Catalogue catalogue, value, Shape shape, Holder owner, tuple mark, Holder home)
cdef bint _holds_others(Cell whole) except -1
cpdef wrap(Catalogue catalogue, value, Shape shape, Holder owner, tuple mark, Holder home=*, name=*)
@cython.locals(declared=Shape)
cpdef adopt(Cell cell, Py_ssize_t depth=*)
cpdef lend_value(Catalogue catalogue, value, Shape shape, tuple sources, tuple mark, name=*)
cpdef lend_part(Token whole, part, Shape shape=*, name=*)
@cython.locals(loan=Loan)
cdef tuple _lenders(Token whole)
cpdef check_movable(value)
cpdef take_in(Cell whole, item)
cdef _stored(Cell whole, Token token, tuple mark)
@cython.locals(whole=Cell)
cpdef strip(Token token, Cell cell, Holder heir, tuple mark)
@cython.locals(cell=Cell, part=Part)
cpdef list views_of(Cell whole)
@cython.locals(part=Cell)
cpdef free_guest(Cell cell, Holder heir)
@cython.locals(cell=Cell, home=Holder)
cpdef Holder common_home(list cells)
cpdef list linear_tokens(value, Shape shape, bint takes=*)
cdef bint _passes(Token token, bint nested, bint takes) except -1
cpdef Cell seal(Catalogue catalogue, function, list held, Holder owner, tuple mark)
@cython.locals(part=Cell)
cpdef gather(Cell whole, list parts)
