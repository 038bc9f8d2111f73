"""The water: one step of a river, in scalars. It takes NumPy's numbers or JAX's, and imports no JAX.

Start at `river.py`, which lists the phases of a step with their equations and the file of each. `arrays.py` has the
figures that a step reads, and `step.py` what it gives. `objectives.py`, `measures.py` and `tallies.py` add steps up.

Volumes are in Mm3 for one step. A "place" is a reservoir or a junction, and is known by its index.
"""
