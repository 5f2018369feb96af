from . cimport native

cdef set _user_files, _our_files

cpdef tuple here(event)
cdef tuple _further_out(event)
cpdef calling_frame()
cpdef user_frame()
cpdef bint is_ours(code) except -1
cpdef hide_our_frames(error)
cpdef leave(error)
