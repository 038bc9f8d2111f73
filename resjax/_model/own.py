"""Calling a function of the user's own."""

from collections.abc import Callable
from typing import Any

from resjax._errors import InputError

ADVICE = "look for a division by 0, a logarithm or root of 0 or less, or a level where there is no geometry"


def called(function: Callable[..., Any], *arguments: Any) -> Any:
    """JAX's errors about traced values speak of its own workings, and not of the mistake."""
    name = getattr(function, "__name__", "function")
    try:
        return function(*arguments)
    except (TypeError, IndexError, ValueError) as error:
        if not any(
            word in type(each).__name__ for word in ("Tracer", "Concretization") for each in (error, error.__cause__)
        ):
            raise
        raise InputError(
            f"'{name}' uses NumPy, math, `if`, min or max on a traced value, which has no number yet; "
            "use jax.numpy, with jnp.where, jnp.minimum and jnp.maximum"
        ) from error
