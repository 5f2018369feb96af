cimport cython

from . cimport native

cdef set _user_files, _our_files
cdef tuple _last

@cython.locals(last=tuple)
cpdef tuple here(event)
cdef _frame(int depth)
cpdef calling_frame()
cpdef user_frame()
cpdef bint is_ours(code) except -1
cpdef hide_our_frames(error)
cpdef leave(error)
