"""The .dat layouts of the published one-warehouse and three-level sets.

White space separates `retailers T number`, with `plants warehouses` on the same line for three levels. Each
node then has `id holding_cost` and T setup costs, and a retailer T demands as well.
"""

import numpy as np

from echelonlab.errors import InputError
from echelonlab.files.words import Words
from echelonlab.limits import require_cells
from echelonlab.problem.instance import ROOT, Instance

# {(retailers, warehouses): blocks as (size, count)}, from the code of Cunha and Melo, arXiv 2010.01306.
_BLOCKS: dict[str, dict[tuple[int, int], tuple[tuple[int, int], ...]]] = {
    "balanced": {
        (50, 15): ((3, 10), (4, 5)),
        (50, 20): ((3, 10), (2, 10)),
        (100, 15): ((6, 5), (7, 10)),
        (200, 15): ((14, 10), (12, 5)),
    },
    "unbalanced": {
        (50, 5): ((40, 1), (3, 2), (2, 2)),
        (50, 10): ((17, 2), (2, 8)),
        (50, 15): ((9, 2), (8, 1), (2, 12)),
        (50, 20): ((5, 2), (4, 2), (2, 16)),
        (100, 5): ((80, 1), (5, 4)),
        (100, 10): ((38, 2), (3, 8)),
        (100, 15): ((25, 2), (26, 1), (2, 12)),
        (100, 20): ((17, 4), (2, 16)),
        (200, 5): ((160, 1), (10, 4)),
        (200, 10): ((80, 2), (5, 8)),
        (200, 15): ((54, 2), (56, 1), (3, 12)),
        (200, 20): ((38, 4), (3, 16)),
    },
}
_HOW = "--assignment; in a sweep, instances.assignment"


class NeedsAssignment(InputError):
    """The layout is right, but who serves whom is not settled."""


def parse_published(text: str, name: str, assignment: str | None) -> Instance:
    words = Words(text)
    heading = words.left_on_line()
    if heading not in (3, 5):
        raise InputError(
            f"line {words.next_line}: a .dat file starts with 'retailers periods number', and for three"
            f" levels 'plants warehouses' as well; this line has {heading} values"
        )
    retailers, periods = (
        words.whole("the number of retailers", 1, 10**6),
        words.whole("the number of periods", 1, 10**6),
    )
    words.word("the instance's number")
    parents = [ROOT, *[0] * retailers]
    if heading == 5:
        words.whole("the number of plants", 1, 1)
        sizes = _block_sizes(assignment, retailers, words.whole("the number of warehouses", 1, 10**6))
        parents = [ROOT, *[0] * len(sizes), *np.repeat(np.arange(len(sizes)) + 1, sizes).tolist()]
        name += "-" + {"balanced": "bal", "unbalanced": "unbal"}.get(
            assignment or "", "_".join(map(str, sizes))
        )
    require_cells(len(parents), periods)

    ids, (holding, setup, demand) = [], np.zeros((3, len(parents), periods))
    for n in range(len(parents)):
        ids.append(words.word(f"the id of node {n + 1}"))
        holding[n] = words.number(f"the holding cost of node {ids[-1]!r}")
        is_retailer = n >= len(parents) - retailers
        for what, values in (("setup cost", setup), ("demand", demand))[: 1 + is_retailer]:
            values[n] = [
                words.number(f"the {what} of node {ids[-1]!r} in period {t + 1}") for t in range(periods)
            ]
    words.require_end("the last retailer's demand")
    return Instance(name, tuple(ids), tuple(parents), holding, setup, np.zeros_like(setup), demand)


def _block_sizes(assignment: str | None, retailers: int, warehouses: int) -> list[int]:
    """Retailers go to warehouses in file order."""
    advice = f"give the {warehouses} warehouses' numbers of retailers, separated by commas ({_HOW})"
    if assignment is None:
        raise NeedsAssignment(
            f"the file does not say who serves whom; choose balanced or unbalanced, or {advice}"
        )
    if assignment not in _BLOCKS:
        sizes = list(map(int, assignment.split(",")))
        if (len(sizes), sum(sizes)) != (warehouses, retailers):
            raise NeedsAssignment(
                f"the assignment has {sum(sizes)} retailers at {len(sizes)} warehouses, and the file"
                f" {retailers} at {warehouses}"
            )
        return sizes
    if blocks := _BLOCKS[assignment].get((retailers, warehouses)):
        return [size for size, count in blocks for _ in range(count)]
    if assignment == "balanced" and retailers % warehouses == 0:
        return [retailers // warehouses] * warehouses
    raise NeedsAssignment(f"no {assignment} assignment is published for {retailers} retailers; {advice}")
