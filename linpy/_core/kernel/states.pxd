cimport cython

from .. cimport native
from ..shapes cimport Shape
from .cells cimport Cell, Claim, Holder, Kind, Loan, Part, Parts, Token, TokenType, lineage, whole_of
from .owners cimport Process, current_lane, link, tick, unlink

cdef Process _shared
cdef Holder _nobody
cdef Cell _always
cdef bint _warns

@cython.locals(cell=Cell)
cpdef Cell make(value, Kind kind, Shape shape, Holder owner, tuple mark)
@cython.locals(claim=Claim, token=Token)
cpdef Token mint(Cell cell)
@cython.locals(loan=Loan, token=Token)
cpdef Token lend(Cell cell, tuple sources, Claim part)
cpdef bint is_live(Claim claim) except -1
cpdef Cell live_cell(Token token)
@cython.locals(token=Token)
cpdef Cell owned_cell(value)
cdef Cell _lent_cell(Loan loan)
cpdef Cell lendable(Token token)
cpdef Cell usable(Token token)
@cython.locals(each=Cell)
cdef _check_fence(Token token, Cell cell)
cpdef Cell consumable(Token token, bint whole=*)
cdef bint _is_in_lent_whole(Cell cell) except -1
@cython.locals(each=Cell)
cpdef check_whole(Cell cell, Token token)
@cython.locals(whole=Cell, part=Cell)
cdef list _exposed(Cell cell)
@cython.locals(won=bint)
cpdef reserve(Token token, Cell cell)
cpdef restore(Token token, Cell cell)
cpdef spend(Token token, Cell cell, tuple mark)
@cython.locals(whole=Cell, each=Cell, part=Part)
cdef _shed(Cell cell)
cpdef Token hand(Token token, Cell cell, Holder owner, tuple mark, bint is_sole=*)
@cython.locals(whole=Cell, part=Part)
cdef _renew_parts(Cell cell, tuple mark)
cdef bint _renew(Cell whole, place, Part part, tuple mark) except -1
cpdef Token move(Token token, Holder owner, tuple mark)
cpdef bint finish(Cell cell, tuple mark) except -1
cpdef use_up(Token token, Cell cell, tuple mark)
cpdef revive(Cell cell, Holder owner)
cpdef allow_retry(Token token, Cell cell, Holder owner, method)
cpdef bint may_retry(Token token) except -1
cpdef retry(Token token, method)
cpdef set_free(Cell cell)
@cython.locals(won=bint)
cpdef Cell pin(Token token, tuple mark, bint pauses)
cpdef unpin(Cell cell, bint pauses)
@cython.locals(loan=Loan)
cpdef tuple sources_of(Token token)
@cython.locals(term=Claim)
cpdef Claim new_term()
cpdef end_term(Claim term, tuple mark)
