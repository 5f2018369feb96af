from ..kernel.cells cimport Cell, is_loan, is_token, lineage
from ..kernel.owners cimport current_owner, link
from ..kernel.states cimport finish, live_cell, owned_cell, sources_of, usable
from ..marks cimport here
from ..values.tokens cimport check_movable, lend_part, lend_value, linear_tokens, strip, value_of
from ..values.walks cimport rewrite, tokens_in
