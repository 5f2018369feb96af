from ..kernel.cells cimport Cell, TokenType
from ..kernel.owners cimport current_owner, link
from ..kernel.states cimport consumable, make, mint, move
from ..marks cimport here, leave
from ..values.tokens cimport adopt, check_movable, views_of, wrap
from ..values.walks cimport rewrite, tokens_in

cdef _owned(value, consumed_by, tuple mark)
