"""The thesis's mixed-integer program (chapter 5): solved by HiGHS, or written to a file."""

from batchshop.methods.milp.export import write_model
from batchshop.methods.milp.solver import milp

__all__ = ["milp", "write_model"]
