"""The text layout of CSPLib problem 040.

Whitespace-separated: node count and periods; `parent child` for each edge; a holding cost for each node; a
setup cost for each node; a row of demands for each leaf. Nodes count from 0.
"""

from collections import Counter

import numpy as np

from echelonlab.errors import InputError
from echelonlab.files.words import Words
from echelonlab.limits import require_cells
from echelonlab.problem.instance import ROOT, Instance


def parse_csplib(text: str, name: str) -> Instance:
    words = Words(text)
    size = words.whole("the node count", 1, 10**6)
    periods = words.whole("the number of periods", 1, 10**6)
    require_cells(size, periods)
    parents = [ROOT] * size
    for edge in range(1, size):
        parent = words.whole(f"the parent of edge {edge}", 0, size - 1)
        child = words.whole(f"the child of edge {edge}", 0, size - 1)
        if parents[child] != ROOT:
            raise InputError(f"line {words.line}: node {child} is given a second parent")
        parents[child] = parent
    holding = [words.number(f"the holding cost of node {n}") for n in range(size)]
    setup = [words.number(f"the setup cost of node {n}") for n in range(size)]

    leaves = sorted(set(range(size)) - set(parents))
    row_lengths = Counter(line for line, _ in reversed(words.left))
    if len(row_lengths) == len(leaves):
        for line, length in row_lengths.items():
            if length != periods:
                raise InputError(f"line {line}: {length} demands, but the first line gives {periods} periods")
    rows = [
        [words.number(f"the demand of node {n} in period {t + 1}") for t in range(periods)] for n in leaves
    ]
    words.require_end("the last leaf's demand")

    demand = np.zeros((size, periods))
    demand[leaves] = rows
    constant = np.ones(periods)
    ids = tuple(str(n) for n in range(size))
    return Instance(
        name,
        ids,
        tuple(parents),
        np.outer(holding, constant),
        np.outer(setup, constant),
        np.zeros_like(demand),
        demand,
    )
