cimport cython

from .. cimport native
from ..kernel.cells cimport Cell, Claim, Holder, Token, TokenType, is_token
from ..kernel.owners cimport Owner, begin
from ..kernel.states cimport end_term, unpin
from ..marks cimport here
from ..native cimport flag
from ..shapes cimport Shape
from ..values.tokens cimport Catalogue

@cython.final
cdef class Param:
    cdef readonly object name
    cdef readonly Shape shape
    cdef readonly Py_ssize_t position
    cdef readonly flag required, checked

cdef class Plan:
    cdef public Catalogue catalogue
    cdef public object name, mode, code, title, moved, loan_over, returned, yielded
    cdef public list positional, defaults
    cdef public dict named, solved
    cdef public Param rest, extra
    cdef public Shape result, type
    cdef public tuple returning
    cdef public Py_ssize_t least, most, required
    cdef public flag compiled, suspends, pauses, exact, takes_tokens, wraps_plain
    cdef public flag has_receiver, consumes_self, constructs, polymorphic

@cython.final
cdef class Call(Owner):
    cdef public Plan plan
    cdef public tuple mark, sources
    cdef public list taken, sole, carried, pinned, shared, delivered, stripped
    cdef public object subject, value
    cdef public Holder home, former
    cdef public Token receiver
    cdef public Cell opened
    cdef public Claim term
    cdef public Owner heir
    cdef public flag tangled, suspect, keeps

cpdef Param param_at(Plan plan, Py_ssize_t at)
cpdef Param param_named(Plan plan, name)
cpdef tuple leaving(Plan plan)
cdef Call _spare
cdef Py_ssize_t _FEW

@cython.locals(call=Call)
cdef Call _blank_call()
cdef _forget(Call call)
cpdef recycle(Call call)
@cython.locals(at=Py_ssize_t)
cpdef note_sole(Call call, result)
@cython.locals(claim=Claim)
cdef _note_sole(Call call, Token token)
cpdef bint is_sole(Call call, Token token) except -1
@cython.locals(call=Call)
cpdef Call new_call(Plan plan, Owner outer, tuple mark)
@cython.locals(pinned=list)
cpdef release_pins(Call call)
@cython.locals(term=Claim)
cpdef end_loans(Call call)
