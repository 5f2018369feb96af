cimport cython

cdef frozenset _plain
cdef object _large_single

@cython.final
cdef class Window:
    cdef readonly object buffer
    cdef readonly Py_ssize_t start, stop

    cdef Py_ssize_t _locate(self, Py_ssize_t index) except -1

cpdef tuple extent(items)
cpdef window(buffer, Py_ssize_t start, Py_ssize_t stop)
@cython.locals(start=Py_ssize_t, stop=Py_ssize_t)
cpdef tuple halves(items, Py_ssize_t at)

cdef class Contents:
    cdef public object _items

cdef class Elements(Contents):
    cdef bint _single
    cdef object _target

cdef _put(list items, Py_ssize_t at, value)
