"""This module sorts the columns of a user's inflow sets into sets and sites, by their headings."""

import re
from collections.abc import Sequence

import numpy as np

from resjax._errors import InputError, listing
from resjax._files.labels import heading_stem, simplify_heading
from resjax._files.netcdf import DIMENSION_SEPARATOR
from resjax._study.parts import System

_BETWEEN = r"[-.\s×]"  # the name of a set and that of a site


def columns_as_sets(system: System, headings: Sequence[str], volumes: np.ndarray) -> np.ndarray:
    """Return `volumes[steps, columns]` as `[sets, sites, steps]`, or as `[sets, steps]` if no site is named."""
    sites = system.sites
    names = [_split_heading(heading, sites) for heading in headings] if len(sites) > 1 else []
    if len(system.places) == 1 and not any(names):
        if DIMENSION_SEPARATOR in headings[0]:
            raise InputError(
                f"the series differ along several dimensions ({listing(headings, 3)}); "
                "set where so that only the one that holds the sets is left"
            )
        return volumes.T

    set_names = []  # of each column
    columns_by_site: list[list[int]] = [[] for _ in sites]
    for column, name in enumerate(names):
        if name is None:
            raise _sites_error(system, f"'{headings[column]}' names no site")
        set_name, site = name
        set_names.append(set_name)
        columns_by_site[site].append(column)
    # A place without an inflow of its own needs no column.
    given = [site for site, columns in enumerate(columns_by_site) if columns or system.inflows[site].any()]
    sparsest = min(given, key=lambda site: len(columns_by_site[site]))
    count = max(map(len, columns_by_site))
    if len(columns_by_site[sparsest]) < count:
        raise _sites_error(system, f"'{sites[sparsest]}' does not have one in every set")

    by_set = {site: {set_names[column]: column for column in columns_by_site[site]} for site in given}
    first_sites_sets = by_set[given[0]]
    if all(len(own) == count and own.keys() == first_sites_sets.keys() for own in by_set.values()):
        for site in given:
            columns_by_site[site] = [by_set[site][name] for name in first_sites_sets]
    elif any(columns != list(range(site, len(headings), len(sites))) for site, columns in enumerate(columns_by_site)):
        raise _sites_error(system, "the sites' columns neither have the same sets' names nor come in that order")

    sets = np.zeros((count, len(sites), len(volumes)))
    for site in given:
        sets[:, site] = volumes[:, columns_by_site[site]].T
    return sets


def _split_heading(heading: str, sites: Sequence[str]) -> tuple[str, int] | None:
    """Return the set's name and the site's index in a heading such as `set1.Upper`, or None if it has no site.

    Of the sites `Fork` and `North Fork`, the longer name is tried first.
    """
    for text in (simplify_heading(heading), heading_stem(heading)):  # the second is without any unit
        for site in sorted(range(len(sites)), key=lambda site: -len(sites[site])):
            name = re.escape(simplify_heading(sites[site]))
            if match := re.fullmatch(rf"(?:(.*){_BETWEEN})?{name}|{name}{_BETWEEN}(.*)", text):
                return (match[1] or match[2] or "").strip(" ×"), site
    return None


def _sites_error(system: System, fault: str) -> InputError:
    first_set = ", ".join(f"set1.{site}" for site in system.sites)
    return InputError(f"each set needs a column for each site, such as {first_set}, but {fault}")
