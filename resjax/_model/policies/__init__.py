"""The policies, one in each file. `policy.py` says what a policy is.

To add one, write a file here that ends with `POLICY = YourPolicy()`, and put its name in `_MODULES`.
"""

from importlib import import_module

from resjax._model.policies.policy import Policy

_MODULES = ("two_curve", "ramp", "zones", "hedging")

_BUILT_IN: list[Policy] = [import_module(f"{__name__}.{module}").POLICY for module in _MODULES]
POLICIES = {policy.name: policy for policy in _BUILT_IN}  # by the `kind` that a study gives
WITH_SHARES = " or ".join(f"'{policy.name}'" for policy in _BUILT_IN if policy.takes_shares)  # for messages
