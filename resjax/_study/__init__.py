"""This package turns what the user describes into a checked `System`. It does not import JAX.

The way from a study file to a system
-------------------------------------
`study.Study` is what the user holds. `build.build_system` calls stages 3 to 6 in turn, and is the place to start.

1. The file becomes nested dictionaries (`toml.py`), into which any changes from Python are merged (`changes.py`).
2. Each key is checked by itself, for its type and range. `schema.py` has the tables of a study, and `value_keys.py`
   the forms that one value may take.
3. `sources.py` reads the files and values that the keys point to, and settles the calendar. What changes with time
   becomes a `Series` (`series.py`). `key_units.py` has the units that each kind of key may be in.
4. The parts are built, and keys are checked against each other: `demands.py` (with `irrigation.py`), `reservoirs.py`
   (with `geometry.py`, `plants.py` and `observed.py`), and `river.py` and `demand_order.py`, which join the places.
   `parts.py` defines what comes out, in Mm3, km2 and metres.
5. `goals.py` adds the objectives and limits, and `curves_in_use.py` the rule that the operators follow.
6. `plausibility.py` adds a notice for each figure that looks like a wrong unit.

A refusal or a notice that holds a figure is a `Message`, which `build_system` puts in the user's units. `figures.py`
has the figures that keep a unit of their own.

Once a study is built
---------------------
`key_support.py` names the keys that a command does not use, and `identity.py` makes the digest by which a checkpoint
knows the study. `curves.py` gives the bounds of the curves and the standard policy. `given_rules.py` and
`reading_curves.py` make rules of the curves that a user hands to a command.

Terms
-----
keys
    A table of the study as the user wrote it, in the user's units.
place, site
    A place is a reservoir or a junction. A site is whatever may have an inflow: a place or a side stream.
record, seasonal
    A record has a value for each date. A seasonal value is the same every year.
ordinate
    The height of a rule curve in one season.
"""
