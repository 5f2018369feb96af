cdef frozenset _plain


cdef class Window:
    cdef readonly object buffer
    cdef readonly Py_ssize_t start, stop

    cdef Py_ssize_t _locate(self, Py_ssize_t index) except -1


cpdef tuple extent(object items)
cpdef object window(object buffer, Py_ssize_t start, Py_ssize_t stop)


cdef class Contents:
    cdef public object _items


cdef class Elements(Contents):
    cdef public bint _single
