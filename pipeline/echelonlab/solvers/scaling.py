"""An exact whole-number copy of an instance, for solvers that take only integers."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import Floats, Instance
from echelonlab.problem.units import QUANTITIES, RATES

# The matrix holds floats, which are exact up to here.
LARGEST_INTEGER = 2**53


@dataclass(frozen=True)
class Scaled:
    """Quantities are `quantity_factor` times the original's, and a plan's cost `cost_factor` times."""

    instance: Instance
    quantity_factor: int
    cost_factor: int


def scale_to_integers(instance: Instance) -> Scaled:
    """Each number counts as the decimal that was written: 0.1 is a tenth."""
    quantities = {key: getattr(instance, key) for key in QUANTITIES}
    rates = {key: getattr(instance, key) for key in RATES}
    quantity = math.lcm(*(_denominator(values, 1) for values in quantities.values()))
    rate = math.lcm(
        *(_denominator(values, 1) for values in rates.values()),
        _denominator(instance.setup_cost, quantity),
    )
    whole: dict[str, Any] = {key: _times(values, quantity) for key, values in quantities.items()}
    whole |= {key: _times(values, rate) for key, values in rates.items()}
    scaled = replace(
        instance,
        **whole,
        setup_cost=_times(instance.setup_cost, rate * quantity),
    )
    return Scaled(scaled, quantity, rate * quantity)


def require_exact(magnitude: float) -> None:
    if magnitude >= LARGEST_INTEGER:
        raise Unsupported(
            "scaled exactly to whole numbers, the data passes 2^53; it has too many digits for CP-SAT,"
            " and is never rounded"
        )


def _denominator(values: Floats, factor: int) -> int:
    distinct = np.unique(values[np.isfinite(values)]).tolist()
    return math.lcm(*((Fraction(repr(value)) * factor).denominator for value in distinct))


def _times(values: Floats, factor: int) -> Floats:
    """What is infinite, and so absent, stays so."""
    finite, scaled = np.isfinite(values), np.array(values)
    distinct, positions = np.unique(values[finite], return_inverse=True)
    whole = [int(Fraction(repr(value)) * factor) for value in distinct.tolist()]
    require_exact(max(whole, default=0))
    scaled[finite] = np.array(whole, dtype=np.float64)[positions]
    return scaled
