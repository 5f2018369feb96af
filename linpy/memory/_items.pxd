import cython

from ._layout cimport Layout


cdef class Items:
    cdef readonly object _memory, _numbers
    cdef readonly Layout _layout
    cdef readonly object _indices
    cdef Py_ssize_t _start, _step, _length

    @cython.locals(at=Py_ssize_t)
    cpdef Py_ssize_t _locate(self, object index) except -1
    cpdef object _read(self, Py_ssize_t at)
    @cython.locals(start=Py_ssize_t)
    cpdef _write(self, Py_ssize_t at, bytes encoded)


@cython.locals(items=Items)
cpdef object get_item(object self, object index)
