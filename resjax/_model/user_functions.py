"""Calling a function of the user's own."""

from collections.abc import Callable

from resjax._errors import InputError
from resjax._model.arrays import Value

UserFunction = Callable[..., Value]
NAN_ADVICE = "look for a division by 0, a logarithm or root of 0 or less, or a level where there is no geometry"


def name_of(function: UserFunction) -> str:
    """Return the name under which a function is shown. It is only text, and gives the function no meaning."""
    return str(getattr(function, "__name__", "function"))


def call_user_function(function: UserFunction, *arguments: object) -> Value:
    """Call it, and explain JAX's errors about traced values, which speak of JAX's workings and not of the mistake."""
    try:
        return function(*arguments)
    except (TypeError, IndexError, ValueError) as error:
        kinds = type(error).__name__ + type(error.__cause__).__name__
        if "Tracer" not in kinds and "Concretization" not in kinds:
            raise
        raise InputError(
            f"'{name_of(function)}' uses NumPy, math, `if`, min or max on a traced value, which has no number yet; "
            "use jax.numpy, with jnp.where, jnp.minimum and jnp.maximum"
        ) from error
