cimport cython

from .native cimport flag

@cython.final
cdef class Shape:
    cdef readonly object form, name, origin, marker, term, optional, taken_as, _key
    cdef readonly tuple args
    cdef readonly flag plain, vague, marked, spread, positional, is_union, contract, varies
    cdef readonly flag moves, affine, lent, unrestricted, mult, droppable, generic, abstract
    cdef Shape _item
    cdef public int purity
    cdef Py_hash_t _hash

    cpdef Shape item(self, Py_ssize_t index=*)

@cython.locals(at=Py_ssize_t)
cpdef Shape narrow(Shape shape, value)
cdef bint _admits(Shape option, value) except -1
