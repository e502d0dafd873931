"""The order of a D-vine: a shortest Hamiltonian path."""

import numpy as np

from ..runtime.arrays import Floats, Ints

EXACT_UP_TO = 12
_STARTS = 8


def shortest_path(distance: Floats) -> Ints:
    """An order that visits every variable at a small total distance; the smallest for up to 12 variables."""
    d = len(distance)
    if d <= EXACT_UP_TO:
        path = _held_karp(distance)
    else:
        # An extra stop at no distance from any other turns the path into a tour.
        closed = np.pad(distance, (0, 1))
        starts = np.linspace(0, d - 1, _STARTS).astype(int)
        tours = [_improve(np.append(d, _nearest_neighbours(distance, start)), closed) for start in starts]
        tour = min(tours, key=lambda stops: closed[stops, np.roll(stops, -1)].sum())
        path = np.roll(tour, -int(tour.argmax()))[1:]
    return path if path[0] <= path[-1] else path[::-1]


def _held_karp(distance: Floats) -> Ints:
    d = len(distance)
    bits = 1 << np.arange(d)
    length = np.full((1 << d, d), np.inf)  # of the best path through a set, by its last stop
    length[bits, np.arange(d)] = 0
    sets = np.arange(1 << d)
    for size in range(2, d + 1):
        for last in range(d):
            ending = sets[(np.bitwise_count(sets) == size) & (sets & bits[last] > 0)]
            length[ending, last] = (length[ending ^ bits[last]] + distance[last]).min(axis=1)
    remaining, path, onward = (1 << d) - 1, [], np.zeros(d)
    while remaining:
        path.append(int((length[remaining] + onward).argmin()))
        remaining, onward = remaining ^ (1 << path[-1]), distance[path[-1]]
    return np.array(path)


def _nearest_neighbours(distance: Floats, start: int) -> Ints:
    path, visited = [start], np.zeros(len(distance))
    while len(path) < len(distance):
        visited[path[-1]] = np.inf
        path.append(int((distance[path[-1]] + visited).argmin()))
    return np.array(path)


def _improve(tour: Ints, distance: Floats) -> Ints:
    """Make the best reversal of a stretch (2-opt), or else the best move of one stop, until neither helps."""
    while True:
        here = distance[np.ix_(tour, tour)]
        onward = np.roll(here, -1, axis=1)
        step = np.diagonal(onward)
        reversal = np.triu(step[:, None] + step - here - np.roll(onward, -1, axis=0), 2)
        if reversal.max() > 1e-12:
            i, j = divmod(int(reversal.argmax()), len(tour))
            tour = np.concatenate([tour[: i + 1], tour[j:i:-1], tour[j + 1 :]])
            continue
        saved = step + np.roll(step, 1) - distance[np.roll(tour, 1), np.roll(tour, -1)]
        move = saved[:, None] + step - here - onward
        stops = np.arange(len(tour))
        move[stops, stops] = move[stops, stops - 1] = 0
        if move.max() <= 1e-12:
            return tour
        i, j = divmod(int(move.argmax()), len(tour))
        tour = np.insert(np.delete(tour, i), j + (j < i), tour[i])
