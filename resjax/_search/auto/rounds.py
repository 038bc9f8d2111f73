"""The timetable of `auto`: how long each round lasts, which islands start alone, and how each one cools."""

from typing import NamedTuple

import numpy as np

from resjax._search.auto.annealing import Turn
from resjax._search.auto.moves import DECK

LENGTHS = 300, 300, 300, 300, 900, 900, 900, 1500, 1500, 3300  # in generations; the last goes on
_RUGGED_LENGTHS = 300, 300, 300, 300, 3300, 1500, 1500, 3300
_HASTY = 4  # rounds that go straight downhill, which is enough for most studies


def ended_by(generations: int) -> int:
    """The most generations, up to these, that make whole rounds; but one round at least."""
    return max(generations - Round.after(generations).done, LENGTHS[0])


class _Cooling(NamedTuple):
    """At each generation, for each island."""

    temperature: np.ndarray
    pressure: np.ndarray
    reach: np.ndarray


class Round(NamedTuple):
    number: int
    length: int
    done: int  # generations of it
    is_rugged: bool

    @classmethod
    def after(cls, generations: int, is_rugged: bool = False) -> "Round":
        lengths = _RUGGED_LENGTHS if is_rugged else LENGTHS
        for number, length in enumerate(lengths):
            if generations < length:
                return cls(number, length, generations, is_rugged)
            generations -= length
        return cls(len(lengths) + generations // length, length, generations % length, is_rugged)

    @property
    def hasty(self) -> bool:
        return self.number < _HASTY

    def alone(self, islands: int) -> np.ndarray:
        """Which islands start from nothing, so that their agreement is evidence. The others inherit."""
        every, rounds = (4, _HASTY + 1) if self.is_rugged else (2, _HASTY)
        return ((np.arange(islands) + self.number) % every == 0) | (self.number < rounds)

    def _cooling(self, random: np.random.Generator, islands: int, phase: np.ndarray) -> _Cooling:
        if self.hasty:
            return _Cooling(2e-4 * 0.01**phase, np.ones_like(phase), 2 * 0.025**phase)
        alone, heat = self.alone(islands)[:, None], random.random((islands, 1))  # no one temperature suits every study
        if self.is_rugged:  # only great heat carries a member from one way of sharing the work to another
            first, phase = np.where(alone, 0.05, 0.005 * 8**heat), phase**1.5
            pressure = (np.where(alone, 10, 30) / self.length) ** (1 - phase)
            return _Cooling(first * (np.minimum(3e-4, first / 30) / first) ** phase, pressure, 0.5 * 0.3**phase)
        # Heirs stay cool and varied, to join what the winners got right.
        first, phase = 2e-4 * np.where(alone, 75, 5) ** heat, phase**3
        return _Cooling(first * 0.01**phase, (np.where(alone, 3, 0.3) / self.length) ** (1 - phase), 0.1**phase)

    def turns(self, random: np.random.Generator, islands: int, population: int, block: int, wanted: int) -> np.ndarray:
        """The next `block` of them. The draws are for the whole round, and so are the same however it is cut up."""
        numbers = np.minimum(self.done + np.arange(block), self.length - 1)
        card, lot, jitter, level = random.random((4, self.length))[:, numbers]
        temperature, pressure, reach = self._cooling(random, islands, numbers / self.length)
        first = np.arange(islands)[:, None] * population
        turn = Turn(
            wanted=np.arange(block) < wanted,
            card=first + np.floor(card * DECK),
            lot=first + np.floor(lot * DECK),
            reach=reach * (0.7 + 0.6 * jitter),
            level=level,
            temperature=temperature,
            pressure=pressure,
        )
        return np.stack(np.broadcast_arrays(*turn), axis=-1, dtype=np.float32)
