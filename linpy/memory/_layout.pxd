cimport cython

cdef object _new_tuple

@cython.final
cdef class Layout:
    cdef readonly str format
    cdef readonly Py_ssize_t size
    cdef readonly object record
    cdef tuple _blank
    cdef list _lax
    cdef object _pack, _unpack_from

    @cython.locals(fields=tuple)
    cpdef object read(self, object memory, Py_ssize_t index)
    cpdef bytes encode(self, object item)
