"""The thesis's mixed-integer program (chapter 5): solved by HiGHS, or written to a file."""

from batchshop.methods.milp.export import write_model
from batchshop.methods.milp.solver import milp
from batchshop.methods.proving import warm_up

__all__ = ["milp", "warm_up", "write_model"]
