"""Timing two sides of a comparison in turn, and judging their ratio."""

import os
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import psutil

BUDGET = 4.0  # seconds for a side, within which it is repeated
MOST_RUNS = 9


def children_seconds():
    ended = os.times()
    total = ended.children_user + ended.children_system
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            total += sum(child.cpu_times()[:4])
    return total


def seconds(work):
    """The processor time of this process and its children, such as R. Other work on the machine moves it little."""
    children, own = children_seconds(), time.process_time()
    work()
    return time.process_time() - own + children_seconds() - children


def wall_seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class Comparison(NamedTuple):
    """The ratio is their time over ours. For a `cost` it is ours over theirs, and the targets are upper bounds."""

    name: str
    ours: Callable
    theirs: Callable
    must: float | None
    aim: float | None
    cost: bool = False
    timer: Callable = seconds

    def run(self):
        """Print the line, and return the ratio."""
        ours, theirs = self.medians()
        ratio = ours / theirs if self.cost else theirs / ours
        print(f"{self.name}: {ours:.3g} s and {theirs:.3g} s, {verdict(ratio, self.must, self.aim, self.cost)}")
        return ratio

    def medians(self):
        """Our side is repeated after a first run, which may have had to compile or import.

        So is theirs, unless that run takes more than twice the budget.
        """
        sides, runs = (self.ours, self.theirs), ([], [])
        first = [self.timer(work) for work in sides]
        repeated = [0, 1] if first[1] < 2 * BUDGET else [0]
        for number in range(MOST_RUNS):
            for side in repeated:
                if sum(runs[side]) < (3 if number < 3 else 1) * BUDGET:
                    runs[side].append(self.timer(sides[side]))
        return [statistics.median(times or [once]) for times, once in zip(runs, first, strict=True)]


def verdict(ratio, must, aim, cost=False):
    if must is None:
        return f"{ratio:.3g}x"
    met = [ratio <= target if cost else ratio >= target for target in (must, aim)]
    word = "aim reached" if all(met) else "reached" if met[0] else "MISSED"
    return f"{'costs ' * cost}{ratio:.3g}x (must {must:.3g}, aim {aim:.3g}: {word})"
