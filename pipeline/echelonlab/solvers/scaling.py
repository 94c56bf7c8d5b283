"""An exact whole-number copy of an instance, for solvers that take only integers."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import Floats, Instance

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
    quantity = _denominator(instance.demand, 1)
    rate = math.lcm(
        _denominator(instance.holding_cost, 1),
        _denominator(instance.unit_cost, 1),
        _denominator(instance.setup_cost, quantity),
    )
    scaled = replace(
        instance,
        demand=_times(instance.demand, quantity),
        holding_cost=_times(instance.holding_cost, rate),
        unit_cost=_times(instance.unit_cost, rate),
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
    return math.lcm(*((Fraction(repr(value)) * factor).denominator for value in np.unique(values).tolist()))


def _times(values: Floats, factor: int) -> Floats:
    distinct, positions = np.unique(values, return_inverse=True)
    whole = [int(Fraction(repr(value)) * factor) for value in distinct.tolist()]
    require_exact(max(whole))
    return np.array(whole, dtype=np.float64)[positions].reshape(values.shape)
