from ..kernel.cells cimport Cell, Token, is_token
from ..kernel.states cimport live_cell, sources_of
from ..values.tokens cimport lend_value
