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

    columns_by_site: list[list[int]] = [[] for _ in sites]
    for column, name in enumerate(names):
        if name is None:
            raise _sites_error(system, f"'{headings[column]}' names no site")
        columns_by_site[name[1]].append(column)
    count = max(map(len, columns_by_site))
    set_names = [[name[0] for column in columns if (name := names[column])] for columns in columns_by_site]
    is_in_order = [name[1] for name in names if name] == list(range(len(sites))) * count
    order = max(set_names, key=len)

    sets = np.zeros((count, len(sites), len(volumes)))
    for site, columns in enumerate(columns_by_site):
        if not columns and not system.inflows[site].any():  # a place without an inflow of its own needs no column
            continue
        if not is_in_order:
            column_by_set = dict(zip(set_names[site], columns, strict=True))
            if len(column_by_set) != count or column_by_set.keys() != set(order):
                raise _sites_error(system, f"'{sites[site]}' does not have one in every set")
            columns = [column_by_set[name] for name in order]
        sets[:, site] = volumes[:, columns].T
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
