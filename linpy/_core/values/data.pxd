cimport cython

from ..kernel.cells cimport Cell, TokenType
from ..shapes cimport Shape, narrow
from .walks cimport enter, layout_of, shows_a_token

cdef int _NEVER, _BY_LOOK, _ALWAYS
cdef object _VARIABLE
cdef frozenset _inert

cdef int _purity(Shape shape) except -1
@cython.locals(each=Shape, purity=int)
cdef int _reckon(Shape shape, tuple open_records) except -1
@cython.locals(looked=int)
cpdef bint looks_plain(value, int depth=*) except -1
@cython.locals(field=Shape)
cdef bint _may_be_plain(tuple fields) except -1
cpdef bint is_plain(value, Shape shape) except -1
cpdef bint is_data(Shape shape) except -1
cpdef bint stays_plain(value, Shape shape) except -1
cpdef Shape linear_shape(Cell whole, Shape declared, value, bint always)
