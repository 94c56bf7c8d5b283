"""The parameters of a random instance."""

import math
from dataclasses import dataclass, fields, replace

from echelonlab.errors import InputError, suggest
from echelonlab.limits import require_cells

LITERATURE_SHAPES = ("one-warehouse", "three-level")
CHOICES = {
    "shape": ("serial", "warehouse", "arborescent", *LITERATURE_SHAPES),
    "demand": ("uniform", "seasonal", "lumpy", "static"),
    "costs": ("static", "dynamic"),
}


@dataclass(frozen=True)
class Recipe:
    """docs/instances.md explains each parameter and which shapes use it."""

    shape: str = "arborescent"
    nodes: int | None = None
    periods: int = 12
    seed: int = 0
    depth: int | None = None
    branching: int | None = None
    retailers: int | None = None
    warehouses: int | None = None
    balanced: bool | None = None
    demand: str = "uniform"
    costs: str = "static"
    setup_ratio: float | None = None

    def __post_init__(self) -> None:
        for key, valid in CHOICES.items():
            if (value := getattr(self, key)) not in valid:
                raise InputError(f"instances.{key}: unknown value {value!r}; {suggest(value, valid)}")
        for key in ("nodes", "periods", "depth", "branching", "retailers", "warehouses"):
            if (value := getattr(self, key)) is not None and value < 1:
                raise InputError(f"instances.{key} must be at least 1, got {value}")
        if self.setup_ratio is not None and not 0 <= self.setup_ratio < math.inf:
            raise InputError(f"instances.setup_ratio must be finite and not negative, got {self.setup_ratio}")

    def resolved(self) -> "Recipe":
        """With defaults filled in, and None in what the shape does not use: one recipe for each instance."""
        bare = replace(self, depth=None, branching=None, retailers=None, warehouses=None, balanced=None)
        if self.shape in LITERATURE_SHAPES:
            recipe = self._resolved_literature(bare)
        elif self.shape == "arborescent" and (self.depth or self.branching):
            depth, branching = self.depth or 3, self.branching or 2
            nodes = depth if branching == 1 else (branching ** min(depth, 64) - 1) // (branching - 1)
            recipe = replace(bare, nodes=nodes, depth=depth, branching=branching)
        elif self.shape == "warehouse" and self.retailers:
            recipe = replace(bare, nodes=self.retailers + 1)
        elif self.shape == "serial" and self.depth:
            recipe = replace(bare, nodes=self.depth)
        else:
            recipe = replace(bare, nodes=self.nodes or 6)
        require_cells(recipe.nodes or 0, recipe.periods)
        return recipe

    def _resolved_literature(self, bare: "Recipe") -> "Recipe":
        warehouses = (self.warehouses or 5) if self.shape == "three-level" else 1
        upper = warehouses + (self.shape == "three-level")
        retailers = self.retailers or (self.nodes - upper if self.nodes else 50)
        if retailers < warehouses:
            raise InputError(f"instances: {self.shape} needs at least {upper + warehouses} nodes here")
        recipe = replace(bare, nodes=upper + retailers, retailers=retailers)
        if self.shape == "one-warehouse":
            return recipe
        return replace(recipe, warehouses=warehouses, balanced=self.balanced is not False)

    @property
    def name(self) -> str:
        """Spells out every parameter of a resolved recipe, so that names differ where instances do."""
        words = [self.shape, f"n{self.nodes}", f"t{self.periods}"]
        if self.depth:
            words.append(f"d{self.depth}b{self.branching}")
        if self.warehouses:
            words.append(f"w{self.warehouses}{'' if self.balanced else 'unbalanced'}")
        words += [self.demand, self.costs]
        if self.setup_ratio is not None:
            words.append(f"r{float(self.setup_ratio)!r}".removesuffix(".0"))
        return "-".join([*words, f"s{self.seed}"])


RECIPE_KEYS = tuple(field.name for field in fields(Recipe))
