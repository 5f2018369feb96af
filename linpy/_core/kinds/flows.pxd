from ..kernel.cells cimport Cell, Token, is_loan, is_token
from ..kernel.owners cimport current_owner
from ..kernel.states cimport allow_retry, consumable, may_retry, sources_of, usable, use_up
from ..marks cimport calling_frame, here, leave
from ..shapes cimport Shape
from ..values.tokens cimport lend_value, value_of, wrap
from ..values.walks cimport spread
from .objects cimport Object

cdef _produced(Token token, Cell cell, item, Shape declared)
cpdef exhaust(Token token, Cell cell, Token closable=*)
cdef bint _has_run_out(Token token) except -1
