"""A finite Markov chain: where it settles, and how long it takes to get somewhere.

Nothing here assumes that the chain is irreducible or aperiodic. The graph of possible transitions
settles which answers are zero or infinite, and subtraction-free elimination gives the rest.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph, csr_array

from analytics.markov._elimination import Elimination, Floats, Integers, check_size

Mask = NDArray[np.bool_]

_MAX_PATH_ENTRIES = 50_000_000


class MarkovChain:
    """The chain whose `transition[i, j]` is the probability of a step from state i to state j.

    The matrix may be dense or sparse. A `start` is a state's number or a probability for each
    state. A set of states is a list of their numbers or a boolean mask.
    """

    def __init__(self, transition: ArrayLike | csr_array) -> None:
        given: Any = transition if sparse.issparse(transition) else np.asarray(transition, float)
        if given.ndim != 2 or given.shape[0] != given.shape[1] or given.shape[0] == 0:
            raise ValueError(f"A transition matrix must be square, not of shape {given.shape}.")
        self.size: int = given.shape[0]
        check_size(self.size, 0)
        matrix = csr_array(given, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not (valid := matrix.data > 0).all():
            entry = int(np.argmin(valid))
            raise ValueError(
                f"Row {np.searchsorted(matrix.indptr, entry, 'right') - 1} of the transition "
                f"matrix holds {matrix.data[entry]:g}. Give probabilities between 0 and 1."
            )
        totals = matrix.sum(axis=1)
        if (wrong := np.abs(totals - 1) > 1e-8).any():
            row = int(np.argmax(wrong))
            raise ValueError(
                f"Row {row} of the transition matrix sums to {totals[row]:.10g}, not 1. "
                "Divide each row by its sum."
            )
        matrix.data /= np.repeat(totals, np.diff(matrix.indptr))
        self.matrix: csr_array = matrix

    @cached_property
    def closed_classes(self) -> tuple[Integers, ...]:
        """The sets of states that lead to each other and are never left, lowest first."""
        return _closed_classes(self.matrix)

    def stationary(self, start: ArrayLike | None = None) -> Floats:
        """The long-run share of steps spent in each state: pi with pi P = pi.

        `start` matters, and is required, only if the chain has more than one closed class.
        """
        law = np.zeros(self.size)
        for states, share, own_law in self._destinations(start):
            law[states] = share * own_law
        return law

    def distributions(self, start: ArrayLike, steps: int) -> Floats:
        """The probability of each state (columns) after 0, 1, ..., `steps` steps (rows)."""
        check_steps(steps, self.size)
        laws = np.empty((steps + 1, self.size))
        laws[0] = self._law(start)
        forward = self.matrix.T
        for step in range(steps):
            laws[step + 1] = forward @ laws[step]
        return laws

    def survival(self, start: ArrayLike, target: ArrayLike, steps: int) -> Floats:
        """The probability of avoiding `target` in all of steps 1 to n, for n = 0 to `steps`."""
        check_steps(steps, 1)
        law, outside, forward = self._law(start), ~self._mask(target), self.matrix.T
        curve = np.ones(steps + 1)
        for step in range(steps):
            law = (forward @ law) * outside
            curve[step + 1] = min(law.sum(), curve[step])
        return curve

    def mean_steps_to(self, target: ArrayLike) -> Floats:
        """From each state, the mean of the first step n >= 1 that ends in `target`.

        From inside `target` this is the mean time to return. It is infinite wherever there is
        any chance of never arriving.
        """
        return self._total_before(self._mask(target), np.ones(self.size))

    def mean_visits(self, counted: ArrayLike, *, before: ArrayLike) -> Floats:
        """From each state, the mean number of steps that end in `counted` before one in `before`.

        The starting state is not a visit.
        """
        stop = self._mask(before)
        return self._total_before(stop, self.matrix @ (self._mask(counted) & ~stop).astype(float))

    def asymptotic_variance(self, values: ArrayLike, start: ArrayLike | None = None) -> float:
        """The limit of n times the variance of the mean of `values[state]` over n steps.

        With g the values less their mean and h a solution of (I - P) h = g, it is
        2 pi(g h) - pi(g g). It is infinite if the chain may settle at either of two means.
        """
        values = np.asarray(values, dtype=float)
        if values.shape != (self.size,) or not np.isfinite(values).all():
            raise ValueError(f"Give one finite value for each of the {self.size} states.")
        means, variance = [], 0.0
        for states, share, law in self._destinations(start):
            means.append(law @ values[states])
            centred = values[states] - means[-1]
            home = np.arange(len(states)) == np.argmax(law)  # often visited, so h stays small
            within, leak = _stop_at(_restrict(self.matrix, states), home)
            excess = Elimination(within, leak).solve(centred)
            variance += share * max(0.0, float(law @ (centred * (2 * excess - centred))))
        return variance if np.ptp(means) <= 1e-12 * np.abs(values).max() else np.inf

    @cached_property
    def _class_laws(self) -> list[Floats]:
        return [
            Elimination(_restrict(self.matrix, states), np.zeros(len(states))).stationary()
            if len(states) > 1
            else np.ones(1)
            for states in self.closed_classes
        ]

    def _destinations(self, start: ArrayLike | None) -> list[tuple[Integers, float, Floats]]:
        """Each closed class that `start` may end in, the chance that it does, and its law."""
        classes = self.closed_classes
        law = None if start is None else self._law(start)
        if len(classes) == 1:
            return [(classes[0], 1.0, self._class_laws[0])]
        if law is None:
            raise ValueError(
                f"The long run depends on the start: the chain has {len(classes)} sets of states "
                f"that it never leaves (states {classes[0][0]} and {classes[1][0]} are in "
                "different ones). Give a start."
            )
        shares = np.array([law[states].sum() for states in classes])
        passing = np.setdiff1d(np.arange(self.size), np.concatenate(classes))
        if law[passing].any():
            rows = self.matrix[passing].tocsc()
            entering = [rows[:, states].sum(axis=1) for states in classes]
            factors = Elimination(_restrict(self.matrix, passing), np.sum(entering, axis=0))
            shares += [law[passing] @ factors.solve(chance) for chance in entering]
        found = zip(classes, shares / shares.sum(), self._class_laws, strict=True)
        return [(states, float(share), own) for states, share, own in found if share > 0]

    def _total_before(self, target: Mask, reward: Floats) -> Floats:
        return total_before_exit(*_stop_at(self.matrix, target), reward)

    def _mask(self, states: ArrayLike) -> Mask:
        given = np.atleast_1d(states)
        if given.dtype == bool and given.shape == (self.size,):
            return given
        mask = np.zeros(self.size, dtype=bool)
        if given.size:
            if given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= self.size:
                raise ValueError(
                    f"{states!r} does not name states of this chain. "
                    f"Use whole numbers from 0 to {self.size - 1}."
                )
            mask[given] = True
        return mask

    def _law(self, start: ArrayLike) -> Floats:
        if np.ndim(start) == 0:
            return self._mask(start).astype(float)
        law = np.asarray(start, dtype=float)
        if law.shape != (self.size,) or not (law >= 0).all() or abs(law.sum() - 1) > 1e-8:
            raise ValueError(
                f"A start is one state, or {self.size} probabilities that sum to 1; "
                f"these {law.size} values sum to {law.sum():g}."
            )
        return law


def total_before_exit(within: csr_array, leak: Floats, reward: Floats) -> Floats:
    """From each state, the mean sum of a non-negative `reward` over the states stepped from.

    A step follows `within`, or ends the walk with probability `leak`. The sum is infinite from
    any state that can reach a set which is never left and keeps paying.
    """
    trapped, endless = np.zeros((2, len(leak)), dtype=bool)
    for states in _closed_classes(within):
        if not leak[states].any():
            trapped[states] = True
            endless[states] = reward[states].any()
    if endless.any():
        hops = csgraph.dijkstra(
            within.T, indices=np.flatnonzero(endless), unweighted=True, min_only=True
        )
        endless = np.isfinite(hops)
    totals = np.where(endless, np.inf, 0.0)
    if (rest := np.flatnonzero(~(trapped | endless))).size:
        leaving = leak + within @ trapped.astype(float)
        totals[rest] = Elimination(_restrict(within, rest), leaving[rest]).solve(reward[rest])
    return totals


def check_steps(steps: int, width: int) -> None:
    """Refuse a horizon that is negative, or too long to hold `width` numbers for each step."""
    most = min(1_000_000, _MAX_PATH_ENTRIES // width)
    if not isinstance(steps, int | np.integer) or not 0 <= steps <= most:
        raise ValueError(f"The horizon is {steps!r}. Give a whole number from 0 to {most:,}.")


def _closed_classes(matrix: csr_array) -> tuple[Integers, ...]:
    count, labels = csgraph.connected_components(matrix, connection="strong")
    if count == 1:
        return (np.arange(len(labels)),)
    origins = np.repeat(labels, np.diff(matrix.indptr))
    closed = np.ones(count, dtype=bool)
    closed[origins[origins != labels[matrix.indices]]] = False
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return tuple(sorted((members[label] for label in np.flatnonzero(closed)), key=lambda s: s[0]))


def _restrict(matrix: csr_array, states: Integers) -> csr_array:
    return matrix if len(states) == matrix.shape[0] else matrix[states][:, states]


def _stop_at(matrix: csr_array, target: Mask) -> tuple[csr_array, Floats]:
    """The steps that do not end in `target`, and each state's chance of one that does."""
    within = matrix.copy()
    within.data[target[within.indices]] = 0.0
    within.eliminate_zeros()
    return within, matrix @ target.astype(float)
