from ..kernel.cells cimport TokenType

cdef bint _stops(value) except -1
cdef list _referents(holder)
cpdef list captured(function)
cpdef list attributes(holder)
