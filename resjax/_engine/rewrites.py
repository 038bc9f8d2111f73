"""One rewrite of the graph, which lets a step keep the form that a textbook gives it and lose no speed.

The trapezoidal rule for a linear loss is x' = (x·(1 − k) + b − y) / (1 + k). Where all candidates share k and b, the
division can be folded into the coefficients, which are then worked out once for a step:

    x' = x·((1 − k) / (1 + k)) + b / (1 + k) − y / (1 + k)

That leaves two fused multiply-adds in the loop over time, in place of three operations. It changes only round-off.
"""

from collections.abc import Callable

from resjax._engine.graph import Node, Varies

Operation = Callable[[str, Node, Node], Node]  # makes the node for a primitive's name and two arguments


def fold_trapezoidal_step(numerator: Node, reciprocal: Node, operation: Operation) -> Node | None:
    """Return `numerator · reciprocal` in the folded form, or None if it is not the trapezoidal rule."""
    k = _beside_one("add", _beside_one("div", reciprocal))
    if k is None or numerator.kind != "sub" or numerator.arguments[0].kind != "add":
        return None
    gains, y = numerator.arguments
    kept, b = gains.arguments
    if kept.kind != "mul" or _beside_one("sub", kept.arguments[1]) is not k:
        return None
    if (k.varies | b.varies) & (Varies.CANDIDATE | Varies.CARRY):
        return None
    x, coefficient = kept.arguments

    def divided(node: Node) -> Node:
        return operation("mul", node, reciprocal)

    return operation("sub", operation("add", operation("mul", x, divided(coefficient)), divided(b)), divided(y))


def _beside_one(kind: str, node: Node | None) -> Node | None:
    """Return v if the node is the operation `kind` on 1 and v."""
    if node is None or node.kind != kind or node.arguments[0].number != 1:
        return None
    return node.arguments[1]
