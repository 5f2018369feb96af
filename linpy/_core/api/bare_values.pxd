cimport cython

from ..kernel.cells cimport Cell, is_loan, is_token
from ..kernel.owners cimport Owner, begin, current_owner, link
from ..kernel.states cimport consumable, lendable, live_cell, owned_cell, pin, unpin
from ..kinds.objects cimport Object
from ..kinds.wholes cimport Whole
from ..marks cimport here, leave
from ..shapes cimport Shape, narrow
from ..values.debts cimport settle
from ..values.tokens cimport strip, value_of, views_of, wrap
from ..values.walks cimport Walk, enter, is_flat, layout_of, tokens_in

cdef _stripped(value, tuple mark)
@cython.locals(cell=Cell, shape=Shape)
cdef list _contents(value)
cdef list _held_cells(Cell cell)
@cython.locals(cell=Cell)
cdef _check_unrestricted(value)
