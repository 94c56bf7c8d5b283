"""Instances with the optional keys that have a plan, each with its optimum by enumeration."""

import itertools
from dataclasses import replace
from functools import cache

from optional_keys import enumerated, optional_keys_instance


@cache
def _solved(seed):
    instance = optional_keys_instance(seed)
    optimum = enumerated(instance)[0]
    if optimum is None or seed % 2:
        return instance, optimum
    # The same problem in tenths of a unit, so that an order below 1 is needed.
    quantities = ("demand", "opening_stock", "receipts", "capacity", "storage_limit", "setup_cost")
    return replace(instance, **{key: getattr(instance, key) / 10 for key in quantities}), optimum / 10


def feasible_with_optional_keys(count):
    solved = map(_solved, itertools.count(5000))
    return itertools.islice((pair for pair in solved if pair[0].uses and pair[1] is not None), count)
