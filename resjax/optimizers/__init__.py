"""The optimisers minimise any cost within bounds. They know no water.

A search is a frozen specification, a run and an outcome, which are all in `_search.py`:

>>> import numpy as np
>>> from resjax.optimizers._interface import Bounds, Function
>>> from resjax.optimizers._methods import method_named
>>> from resjax.optimizers._search import Controls, Hints, SearchSpec, run
>>> problem = Function(Bounds(np.float32([0]), np.float32([1])), lambda genes: (genes[:, 0] - 0.25) ** 2)
>>> spec = SearchSpec.checked(method_named("de"), {"population": 8, "generations": 60}, seed=1, hints=Hints())
>>> outcome = run(spec, problem, Controls(time_limit=600))
>>> outcome.status, round(float(outcome.best_genes[0]), 2)
('generations used', 0.25)

- `SearchSpec` holds all that decides the answer: a `Method`, its settings, the seed, and `Hints` about the problem.
  `SearchSpec.checked` takes a user's changes to the method's defaults. Settings that are already checked go to the
  constructor. `spec.with_settings(generations=99)` and `spec.with_hints(starts=None)` give changed copies.
- `Method` owns what differs between methods, so ask it (`spec.method.gives_front`) and never compare its name.
- `Controls` holds what does not decide the answer: checkpoints, the time limit, the callback and the progress bar.
- `Outcome` tells how it went. `outcome.spec` has the settings as they were used, since `run` may add islands. Hand
  that one to `run_parallel(spec, problems)`, which runs like searches side by side and changes no setting.
- `with spec.placement(problem):` is the device that `run` chooses, for a caller who has more to ask about it.

The way from `run` to the compiled code:

==================  ====================================================================================
`_methods.py`       The table of methods. A method builds a *campaign* from settings (`_settings.py`)
`_run.py`           The loop on the host. Between blocks it sees to the clock, Ctrl-C and `_checkpoint.py`
`_campaigns.py`     A campaign advances a `Progress` by a block of generations, and says when it is over
`_plan.py`          How long a block is, and how threads and devices share it
`_driver.py`        The compiled block: ask, assess and tell, for any optimiser of `_interface.py`
`_ga.py`, ...       One optimiser in each file, made from `_operators.py`
`_auto/`            The default method, which has a campaign and a compiled block of its own
==================  ====================================================================================

To add an optimiser, write its file, and give it a line in the table of methods and its new settings their checks.
"""
