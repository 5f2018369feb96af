cimport cython

from ..kernel.cells cimport Cell, Part, Token, is_loan, is_token
from ..kernel.owners cimport current_owner, link
from ..kernel.states cimport consumable, live_cell
from ..marks cimport leave
from ..values.tokens cimport check_movable, parts_of, value_of
from ..values.walks cimport tokens_in
from .containers cimport Container, opened
from .objects cimport Object
from .scalars cimport look

cdef class Collection(Container):
    pass

cdef Container _kind(Cell cell)
cdef _check_keeper(Token token, Cell cell, place, held)
cdef _taken(Token token, Cell cell, name, tuple args, kwargs)
@cython.locals(part=Part)
cdef _sought(Token token, Cell cell, item)
