"""One step at one place: how it stands at the start, and what follows once its release is chosen."""

from collections.abc import Sequence
from typing import NamedTuple

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.balance import Balance, balance
from resjax._model.demands import SideSupply, deficits_of, from_side_streams, return_flow, unserved
from resjax._model.elementwise import maximum, minimum, total, where
from resjax._model.floods import flood_release, outlet_limit_at, raised_offers, spill_storage
from resjax._model.hydropower import energy


class Place(NamedTuple):
    """A reservoir or a junction at the start of a step."""

    dam: Dam
    now: Forcing  # with the outlet limit at this storage
    storage: Value
    local_inflow: Value  # from its own catchment
    side: SideSupply  # what side streams give its demands
    top: Value  # the top curve


class Release(NamedTuple):
    """What a rule or a schedule lets out of one place."""

    volume: Value
    offers: Sequence[Value]  # the most that each demand takes of it; the rest goes down the river
    offered: Value  # the sum of the offers
    is_within_offers: bool = False  # known beforehand, which saves a comparison in each step
    may_raise_offers: bool = True  # whether a flood release may give the demands more than their offers
    called_release: Value | None = None  # let out on top of `volume` and the spill, for a call from below
    is_called: Value | None = None  # whether there is such a call


class Step(NamedTuple):
    """What happened at one place in one step, in Mm3."""

    storage: Value  # at the end
    inflow: Value  # with what came from the places above, and net of transfers
    demand: Value
    release: Value
    deficit: Value
    spill: Value
    evaporation: Value
    energy: Value  # GWh
    passed_on: Value  # to the place below: spill, return flow, and release that no demand here took
    deficits: tuple[Value, ...]  # for each demand
    returned: Value = 0.0  # the return flow
    sent: tuple[Value, ...] = ()  # by each transfer from here
    season: Value | None = None  # these two are given only to an objective of the user's own
    level: Value | None = None
    outflow: Value = 0.0  # a reservoir's release and spill; at a junction, what flows on below its demands


def place_at_start(dam: Dam, now: Forcing, storage: Value, top: Value, flows: Sequence[Value], site: int) -> Place:
    """Work out what the outlets can pass and what the side streams give, which no decision changes."""
    now = now._replace(outlet_limit=outlet_limit_at(dam, now, storage))
    return Place(dam, now, storage, flows[site], from_side_streams(dam, now, flows), top)


def complete_step(place: Place, inflow: Value, release: Release) -> Step:
    """Draw a flood down, close the water balance, deliver to the demands, and make energy."""
    dam = place.dam
    now = place.now
    release = with_drawdown(place, inflow, release)
    end, spill, evaporation = _close_balance(place, inflow, release)

    needs = unserved(now, place.side)
    delivered = release.volume if release.is_within_offers else minimum(release.volume, release.offered)
    not_taken = None if release.is_within_offers else release.volume - delivered
    deficit = total(needs) - delivered
    deficits = (deficit,) if len(needs) == 1 else deficits_of(dam, needs, release.offers, release.offered - delivered)
    returned = return_flow(dam, now, deficits)

    outflow = total([release.volume, spill, release.called_release])
    # A called dam ends under its top curve, where nothing can spill, so what would have spilt goes through the outlets:
    # release = R + called release + spill, and spill = 0. The outflow is the same.
    released_spill = None if release.is_called is None else where(release.is_called, spill, 0)
    passed_on = total([not_taken, spill, release.called_release, returned])
    step = Step(
        storage=end,
        inflow=inflow,
        demand=total(now.demands),
        release=total([release.volume, release.called_release, released_spill]),
        deficit=deficit,
        spill=spill if released_spill is None else spill - released_spill,
        evaporation=evaporation,
        energy=0.0 if dam.plant is None else energy(dam.plant, now, (place.storage + end) / 2, outflow),
        passed_on=passed_on,
        deficits=deficits,
        returned=total([returned]),
        outflow=passed_on if dam.is_junction else outflow,
    )
    return step if now.active is None else _unless_outside_the_record(step, place, now.active > 0)


def with_drawdown(place: Place, inflow: Value, release: Release) -> Release:
    """Raise the release of a lake that stands above its top curve."""
    if place.dam.drawdown is None:
        return release
    volume = flood_release(place.dam, place.now, place.storage + inflow - place.top, release.volume)
    if not release.may_raise_offers:
        return release._replace(volume=volume)
    # Water that leaves for the turbines is no flood, and lifts no restriction.
    flood = where(volume > release.volume, volume, 0)
    offers = raised_offers(place.dam, place.now, place.side, release.offers, flood)
    return release._replace(volume=volume, offers=offers, offered=total(offers), is_within_offers=False)


def _close_balance(place: Place, inflow: Value, release: Release) -> Balance:
    dam = place.dam
    if dam.is_junction:  # all that is not released flows on; a negative inflow shows as negative evaporation
        surplus = inflow - release.volume
        return Balance(place.storage, maximum(surplus, 0), minimum(surplus, 0))
    top = spill_storage(dam, place.top)
    return balance(dam.area_table, place.now.losses, place.storage, inflow, release.volume, top, release.called_release)


def _unless_outside_the_record(step: Step, place: Place, is_active: Value) -> Step:
    """Let nothing happen in the turns that travel time adds before and after the record."""

    def if_active(volume: Value) -> Value:
        return where(is_active, volume, 0 * place.storage)

    return step._replace(
        storage=where(is_active, step.storage, place.storage),
        inflow=if_active(step.inflow),
        release=if_active(step.release),
        spill=if_active(step.spill),
        evaporation=if_active(step.evaporation),
        energy=if_active(step.energy),
        passed_on=if_active(step.passed_on),
        outflow=if_active(step.outflow),
    )
