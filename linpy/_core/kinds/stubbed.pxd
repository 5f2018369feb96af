from ..kernel.cells cimport Token, is_loan
from ..kernel.states cimport live_cell, sources_of, usable
from ..marks cimport here
from .objects cimport for_a_call
