"""These aliases name the values whose structure only their caller knows."""

from typing import Any, TypeAlias

# Arrays nested in tuples, lists, dictionaries and registered classes. No static type can describe that.
PyTree: TypeAlias = Any

# One array, or what stands in for it: a tracer, its shape and type alone, its mapped axis, or its nodes in a graph.
Operand: TypeAlias = Any

# One of JAX's devices. Its class is defined in C++, and is not visible to a type checker.
Device: TypeAlias = Any
