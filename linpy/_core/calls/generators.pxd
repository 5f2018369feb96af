from ..marks cimport hide_our_frames, leave
from ..shapes cimport Shape
from ..values.tokens cimport wrap
from .bodies cimport Body
from .coroutines cimport LinearCoroutine
from .endings cimport failing, returning
from .plans cimport Call

cdef tuple _NOTHING

cdef class LinearGenerator(Body):
    cdef _guarded(self, method, tuple args)
    cdef _resume(self, method, tuple args)

cdef _ended(Call call, result, Shape shape)
cpdef suspend(Call call, function, values, dict kwargs)
