cimport cython

from ..kernel.cells cimport Cell, Holder, is_loan
from ..kernel.states cimport live_cell, owned_cell
from ..shapes cimport Shape, narrow
from ..values.walks cimport is_spread, part_name, tokens_in
from .plans cimport Call, Plan, param_at, param_named

cpdef Shape declared_type(function)
@cython.locals(at=Py_ssize_t, solved=Plan)
cpdef Plan specialise(Call call, tuple args, dict kwargs)
@cython.locals(at=Py_ssize_t, home=Holder)
cdef _gather(Call call, value, Shape shape, name, list forced, list functions)
@cython.locals(arg=Shape)
cdef bint _has_contracts(Shape shape) except -1
@cython.locals(arg=Shape)
cdef bint _asks_for_tokens(Shape shape) except -1
cpdef under_contract(Plan plan, value, Shape shape)
cpdef check_result(Plan plan, value, Shape shape)
