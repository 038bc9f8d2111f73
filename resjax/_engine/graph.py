"""A graph holds a program as operations on scalars. Each value is made once, and knows what it varies with.

`jaxpr_reader.py` builds a graph, and a kernel is written from it. Nothing here depends on the processor.
"""

import enum
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np


class NoKernel(Exception):
    """A program cannot run as a kernel. The message says why, and completes "no kernel could be made, as ..."."""


class Varies(enum.Flag):
    """These flags say what a value depends on, and so how often a kernel must work it out.

    A result varies with all that its arguments vary with.
    """

    NEVER = 0  # numbers and `Inputs.fixed`
    STEP = enum.auto()  # `Inputs.rows` and `Inputs.flows`
    SET = enum.auto()  # `Inputs.flows`
    CANDIDATE = enum.auto()  # `Inputs.own` and `Inputs.curves`; this flag covers the change from season to season too
    CARRY = enum.auto()  # the step before


InputField = Literal["fixed", "rows", "own", "curves", "flows", "carry"]


class Source(NamedTuple):
    """A source says where an input is read."""

    field: InputField  # of `Inputs`, or the carry
    operand: int  # the index among the program's operands, or among the leaves of the carry
    element: int = 0  # the index within a fixed array or one candidate's part of an array; or the curve; or the site


class LookupTable(NamedTuple):
    """A lookup table is a run of numbers in one of the fixed inputs."""

    start: Source
    length: int


@dataclass(frozen=True, eq=False)
class Node:
    """A node is one scalar: a constant, an input, or the result of an operation on other nodes.

    ==================  ===========  =====================================================================
    kind                arguments    detail
    ==================  ===========  =====================================================================
    "number"            none         its bytes, which unlike a NaN compare equal to themselves
    "input"             none         a `Source`
    "lookup"            the index    a `LookupTable`
    "unknown"           none         the name of a primitive that could not be read, an error if it is used
    a primitive's name  its own      None
    ==================  ===========  =====================================================================
    """

    kind: str
    dtype: np.dtype
    arguments: tuple["Node", ...]
    detail: bytes | Source | LookupTable | str | None
    varies: Varies

    @property
    def number(self) -> np.number | np.bool_ | None:
        """Return the value of a "number", or None for any other kind."""
        return np.frombuffer(self.detail, self.dtype)[0] if isinstance(self.detail, bytes) else None

    @property
    def source(self) -> Source:
        """Return where an "input" is read."""
        assert isinstance(self.detail, Source)
        return self.detail

    @property
    def table(self) -> LookupTable:
        """Return the table of a "lookup"."""
        assert isinstance(self.detail, LookupTable)
        return self.detail


class Graph(NamedTuple):
    """A graph is known by its ends. The first three lists have one node for each leaf of the carry."""

    carry: list[Node]  # the inputs through which a step, and the outputs, read the carry
    initial_carry: list[Node]  # before the first step
    next_carry: list[Node]  # after a step
    outputs: list[Node]  # from the carry after the last step
    users_numbers: np.ndarray  # from a user's own functions; a kernel takes them as one more fixed operand, the last


def topological_order(roots: Iterable[Node], stop_at: Callable[[Node], bool] = lambda _: False) -> Iterator[Node]:
    """Yield the roots and all that they need, once each, and every node after its arguments.

    A node for which `stop_at` is true is yielded, but its arguments are not followed.
    """
    seen: set[Node] = set()
    # A long step would overflow Python's own stack. Each entry says whether the node's arguments have been yielded.
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, arguments_done = stack.pop()
        if arguments_done:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if not stop_at(node):
                stack.extend((argument, False) for argument in reversed(node.arguments))


def varying_inputs(roots: Iterable[Node]) -> list[Node]:
    """Return the inputs that the roots need, other than the fixed ones."""
    return [node for node in topological_order(roots) if node.kind == "input" and node.varies != Varies.NEVER]
