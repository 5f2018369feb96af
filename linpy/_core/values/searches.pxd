from ..kernel.cells cimport TokenType

cdef bint _stops(value) except -1
cpdef list attributes(holder)
