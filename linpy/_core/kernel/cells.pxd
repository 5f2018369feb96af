cimport cython

from ..native cimport flag
from ..shapes cimport Shape

cdef class Cell
cdef class Kind
cdef class Parts
cdef class Release

cdef class Holder:
    cdef public dict live
    cdef public long long since
    cdef public flag open

@cython.final
cdef class Cell(Holder):
    cdef public object value, name
    cdef public Kind kind
    cdef public Holder owner, home
    cdef public Shape shape
    cdef public Parts parts
    cdef public Release release
    cdef public tuple end, failed, made, received, just_closed
    cdef public long long serial
    cdef public unsigned int turn
    cdef public int pins, paused
    cdef public flag settled, affine, abandoned, opened, handed, free, closed, indexed, assigned

cdef class Claim:
    cdef public Cell cell
    cdef public tuple mark, made, before
    cdef public object name, kept
    cdef public unsigned int turn
    cdef public flag follows

@cython.final
cdef class Loan(Claim):
    cdef public Cell lent
    cdef public tuple sources
    cdef public Claim part

cdef class TokenType(type):
    pass

cdef class Token:
    cdef object __weakref__
    cdef public Claim _linpy_

@cython.final
cdef class Part:
    cdef public Token token
    cdef public Cell cell
    cdef public object held
    cdef public int places

@cython.final
cdef class Parts:
    cdef public dict at, known
    cdef public object ones
    cdef public Shape declared
    cdef public Py_ssize_t first
    cdef public flag exposed

@cython.final
cdef class Release:
    cdef public object action, method, abort, table, fingerprint
    cdef public flag asynchronous

cdef class Kind:
    cdef public object cls, type, catalogue
    cdef public tuple ways
    cdef public dict variants
    cdef public flag must_release, whole, inert, scalar, keeps, strict

    cpdef bint owes(self, Cell cell) except -1
    cpdef list parts(self, Cell cell)
    cpdef list holdings(self, Cell cell)
    cpdef bint has_unread(self, Cell cell) except -1
    cpdef check_whole(self, Cell cell, Token token)
    cpdef store(self, Cell cell, place, old, new)
    cpdef shown(self, Cell cell)
    cpdef collected(self, Cell cell)

cpdef bint is_token(value) noexcept
cpdef bint is_loan(Token token) noexcept
cpdef Cell whole_of(Cell cell)
cpdef Cell root_of(Cell cell)
cpdef list lineage(Cell cell, Py_ssize_t most)
