"""The timetable of `auto`: how long each round lasts, which islands start alone, and how each one cools."""

from typing import NamedTuple

import numpy as np

from resjax._search.annealing import Turn
from resjax._search.moves import DECK

LENGTHS = 300, 300, 300, 300, 900, 900, 900, 1500, 1500, 3300  # in generations; the last goes on
_HASTY = 4  # rounds that go straight downhill, which is enough for most studies


class Round(NamedTuple):
    number: int
    length: int
    done: int  # generations of it

    @classmethod
    def after(cls, generations: int) -> "Round":
        for number, length in enumerate(LENGTHS):
            if generations < length:
                return cls(number, length, generations)
            generations -= length
        return cls(len(LENGTHS) + generations // length, length, generations % length)

    @property
    def hasty(self) -> bool:
        return self.number < _HASTY

    def alone(self, islands: int) -> np.ndarray:
        """Which islands start from nothing, so that their agreement is evidence. The others inherit."""
        return ((np.arange(islands) + self.number) % 2 == 0) | self.hasty

    def turns(self, random: np.random.Generator, islands: int, population: int, block: int, wanted: int) -> np.ndarray:
        """The next `block` of them. The draws are for the whole round, and so are the same however it is cut up."""
        numbers = np.minimum(self.done + np.arange(block), self.length - 1)
        card, lot, jitter, level = random.random((4, self.length))[:, numbers]
        phase = numbers / self.length
        if self.hasty:
            temperature, pressure, reach = np.array(2e-4), np.array(1), 2 * 0.025**phase
        else:
            # No one temperature suits every study. Heirs stay cool and varied, to join what the winners got right.
            alone = self.alone(islands)[:, None]
            temperature = 2e-4 * np.where(alone, 75, 5) ** random.random((islands, 1))
            pressure, phase = np.where(alone, 3, 0.3) / self.length, phase**3
            reach = 0.1**phase
        first = np.arange(islands)[:, None] * population
        turn = Turn(
            wanted=np.arange(block) < wanted,
            card=first + np.floor(card * DECK),
            lot=first + np.floor(lot * DECK),
            reach=reach * (0.7 + 0.6 * jitter),
            level=level,
            temperature=temperature * 0.01**phase,
            pressure=pressure ** (1 - phase),
        )
        return np.stack(np.broadcast_arrays(*turn), axis=-1, dtype=np.float32)
