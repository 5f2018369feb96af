cimport cython

from ..kernel.cells cimport TokenType
from ..native cimport flag
from ..shapes cimport Shape, narrow

cdef Py_ssize_t _shallow, _endless, _short
cdef frozenset _inert
cdef Shape _any, _under_ur
cdef dict _layouts

@cython.final
cdef class Layout:
    cdef readonly tuple names, shapes
    cdef readonly flag scalar, constant, closure, holds, sized, mapping, declares

@cython.final
@cython.trashcan(True)
cdef class Level:
    cdef readonly object value, first
    cdef readonly Layout layout
    cdef readonly Level outer
    cdef readonly list items, changed
    cdef readonly tuple shapes
    cdef readonly Shape rest
    cdef readonly Py_ssize_t depth, at
    cdef readonly flag done

cdef class Walk:
    cdef public Py_ssize_t depth, widest
    cdef public flag trusting, enters, unmet, blind
    cdef dict seen

    cpdef start(self, Py_ssize_t depth, Py_ssize_t widest, bint trusting)
    cpdef token(self, token, Shape shape, bint nested)
    cpdef closure(self, function, Shape shape)
    cpdef again(self, token)
    cdef bint _skips(self, value, Layout layout, Shape shape) except -1
    @cython.locals(level=Level, entered=Level, at=Py_ssize_t, enters=bint, unmet=bint)
    cpdef run(self, value, Shape shape)
    @cython.locals(earlier=Level)
    cdef Level _entered(self, value, Layout layout, Shape shape, Level outer)

cdef class _Rewriting(Walk):
    cdef object visit
    cpdef token(self, token, Shape shape, bint nested)

cdef class _Finding(Walk):
    cdef list found
    cpdef token(self, token, Shape shape, bint nested)

cpdef Layout layout_of(cls)
cpdef tuple field_shapes(Layout layout, cls, Shape shape)
cpdef bint is_trusted(value, Shape shape) except -1
cpdef bint shows_a_token(value) except -1
cpdef bint is_flat(items) except -1
@cython.locals(level=Level)
cpdef Level enter(value, Layout layout, Shape shape, Level outer)
@cython.locals(at=Py_ssize_t, size=Py_ssize_t)
cdef Level _leave(Level level)
cdef _rebuilt(Level level)
cpdef like(value, list items)
@cython.locals(walk=_Rewriting)
cpdef rewrite(value, Shape shape, visit)
@cython.locals(walk=_Finding)
cpdef list tokens_in(value, Shape shape=*, Py_ssize_t widest=*, Py_ssize_t depth=*)
cdef bint _holds_nothing(value, Shape shape) except -1
cpdef spread(value, Shape shape, name, leaf)
cpdef bint is_spread(value, Shape shape) except -1
cpdef tuple part_name(whole_name, whole, Py_ssize_t at)
