"""This is the timetable of `auto`: how long each round lasts, which islands are independent, and how each cools."""

from typing import NamedTuple

import numpy as np

from resjax.optimizers._auto.annealing import Conditions
from resjax.optimizers._auto.moves import TABLE_STARTS

LENGTHS = (300, 300, 300, 300, 900, 900, 900, 1500, 1500, 3300)  # in generations; the last is repeated
_RUGGED_LENGTHS = (300, 300, 300, 300, 3300, 1500, 1500, 3300)
_GREEDY_ROUNDS = 4  # the first ones go straight downhill, which is enough for most studies
_COOL = 2e-4  # a temperature at which a member hardly climbs, as a share of the cost


def ended_by(generations: int) -> int:
    """Return the most generations, up to these, that make whole rounds; but one round at least."""
    return max(generations - Round.after(generations).completed, LENGTHS[0])


class _Cooling(NamedTuple):
    """A cooling schedule holds three fields of `Conditions`, each of which broadcasts to `[islands, generations]`."""

    temperature: np.ndarray
    pressure: np.ndarray
    step_size: np.ndarray


class Round(NamedTuple):
    """A round is one cooling of all the islands, seen from a generation within it."""

    number: int  # from 0
    length: int  # in generations
    completed: int  # of those
    is_rugged: bool  # as the layout of the genes is

    @classmethod
    def after(cls, generations: int, *, is_rugged: bool = False) -> "Round":
        """Return the round in which a search is once it has made this many generations."""
        lengths = _RUGGED_LENGTHS if is_rugged else LENGTHS
        for number, length in enumerate(lengths):
            if generations < length:
                return cls(number, length, generations, is_rugged)
            generations -= length
        repeats, completed = divmod(generations, lengths[-1])
        return cls(len(lengths) + repeats, lengths[-1], completed, is_rugged)

    @property
    def is_greedy(self) -> bool:
        return self.number < _GREEDY_ROUNDS

    def independent_islands(self, islands: int) -> np.ndarray:
        """Say which islands start from nothing, so that their agreement is evidence. The others inherit."""
        rounds_without_heirs = _GREEDY_ROUNDS + 1 if self.is_rugged else _GREEDY_ROUNDS
        if self.number < rounds_without_heirs:
            return np.ones(islands, bool)
        one_in = 4 if self.is_rugged else 2
        return (np.arange(islands) + self.number) % one_in == 0

    def draw_conditions(
        self, random: np.random.Generator, islands: int, population: int, generations: int, wanted: int
    ) -> np.ndarray:
        """Draw the conditions of the next `generations`, of which only the first `wanted` will change anything.

        The draws are for the whole round, and so are the same however it is cut into blocks.
        """
        generation = np.minimum(self.completed + np.arange(generations), self.length - 1)
        move_draws, selection_draws, step_draws, level_draws = random.random((4, self.length))[:, generation]
        cooling = self._draw_cooling(random, islands, elapsed=generation / self.length)
        first_member = np.arange(islands)[:, None] * population
        conditions = Conditions(
            is_wanted=np.arange(generations) < wanted,
            move_row=first_member + np.floor(move_draws * TABLE_STARTS),
            selection_row=first_member + np.floor(selection_draws * TABLE_STARTS),
            step_size=cooling.step_size * (0.7 + 0.6 * step_draws),  # within 30% of the schedule's
            level=level_draws,
            temperature=cooling.temperature,
            pressure=cooling.pressure,
        )
        return np.stack(np.broadcast_arrays(*conditions), axis=-1, dtype=np.float32)

    def _draw_cooling(self, random: np.random.Generator, islands: int, elapsed: np.ndarray) -> _Cooling:
        """Return the schedule at these shares of the round. Each figure changes geometrically."""
        if self.is_greedy:
            return _Cooling(
                temperature=_COOL * 0.01**elapsed, pressure=np.ones_like(elapsed), step_size=2 * 0.025**elapsed
            )
        is_independent = self.independent_islands(islands)[:, None]
        heat = random.random((islands, 1))  # no one temperature suits every study
        if self.is_rugged:
            return self._rugged_cooling(is_independent, heat, elapsed)
        return self._patient_cooling(is_independent, heat, elapsed)

    def _patient_cooling(self, is_independent: np.ndarray, heat: np.ndarray, elapsed: np.ndarray) -> _Cooling:
        """Cool late. Heirs stay cool and varied, to join what the winners got right."""
        phase = elapsed**3
        first_temperature = _COOL * np.where(is_independent, 75, 5) ** heat
        rivals_per_round = np.where(is_independent, 3, 0.3)  # at first; at the end there is one in every generation
        return _Cooling(
            temperature=first_temperature * 0.01**phase,
            pressure=(rivals_per_round / self.length) ** (1 - phase),
            step_size=0.1**phase,
        )

    def _rugged_cooling(self, is_independent: np.ndarray, heat: np.ndarray, elapsed: np.ndarray) -> _Cooling:
        """Start hot. Only great heat carries a member from one way of sharing the work to another."""
        phase = elapsed**1.5
        first_temperature = np.where(is_independent, 0.05, 0.005 * 8**heat)
        last_temperature = np.minimum(3e-4, first_temperature / 30)
        rivals_per_round = np.where(is_independent, 10, 30)  # at first
        return _Cooling(
            temperature=first_temperature * (last_temperature / first_temperature) ** phase,
            pressure=(rivals_per_round / self.length) ** (1 - phase),
            step_size=0.5 * 0.3**phase,
        )
