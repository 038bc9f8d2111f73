"""The progress bar of long work."""

import sys

from tqdm import tqdm

from resjax._engine.cluster import is_first_process


def progress_bar(total: int | None, unit: str, shown: bool | None) -> tqdm:
    """Return a bar that appears once the work has taken a second.

    Unless `shown` says otherwise, it appears only where a person is watching: in a terminal or a notebook.
    """
    if shown is None:
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        shown = sys.stderr is not None and (sys.stderr.isatty() or in_notebook)
    hidden = not (shown and is_first_process())
    return tqdm(total=total, unit=f" {unit}", disable=hidden, delay=1, leave=False, file=sys.stderr)
