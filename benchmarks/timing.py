"""Timing two sides of a comparison in turn."""

import statistics
import time

BUDGET = 12.0  # seconds for a side, within which it is repeated
MOST_RUNS = 9


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(ours, theirs):
    """The median times of both. Each runs three times at least, unless one run takes more than twice the budget.

    A side that is repeated drops its first run, which may have had to compile or import.
    """
    runs = [[], []]
    first = [seconds(ours), seconds(theirs)]
    for number in range(MOST_RUNS):
        for side, work in enumerate((ours, theirs)):
            if first[side] < 2 * BUDGET and (number < 3 or sum(runs[side]) < BUDGET):
                runs[side].append(seconds(work))
    return [statistics.median(times or [once]) for times, once in zip(runs, first, strict=True)]
