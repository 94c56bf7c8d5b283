"""What people call each of our keys."""

import re
import shlex
from collections.abc import Iterable, Iterator

_OWN = {
    "node": "node id nodeid nodename",
    "parent": "parent parentid parentnode supplier",
    "holding_cost": "holdingcost holding",
    "setup_cost": "setupcost setup",
    "unit_cost": "unitcost",
    "backlog_cost": "backlogcost backloggingcost backordercost",
    "lead_time": "leadtime",
    "opening_stock": "openingstock openinginventory initialstock initialinventory",
    "receipts": "receipt scheduledreceipt",
    "capacity": "capacity ordercapacity",
    "storage_limit": "storagelimit storagecapacity",
    "period": "period month week date",
    "demand": "demand",
    "order": "order quantity orderquantity",
}
# These are guesses, and so get a note. Of several in one table, the first here counts.
_USUAL = {
    "node": "sku itemid itemcode itemno item productid product partno partnumber part article material"
    " location site name",
    "parent": "suppliedby",
    "holding_cost": "unitholdingcost holdingcostperunit inventoryholdingcost inventorycost carryingcost"
    " storagecost",
    "setup_cost": "fixedcost fixedordercost fixedorderingcost orderingcost ordercost costperorder",
    "unit_cost": "purchasecost purchasingcost purchaseprice unitpurchasecost productioncost"
    " unitproductioncost variablecost costperunit",
    "opening_stock": "onhand stockonhand onhandstock inventoryonhand onhandinventory startingstock"
    " startinginventory beginningstock beginninginventory currentstock currentinventory",
    "capacity": "productioncapacity",
    "period": "timeperiod time t day quarter",
    "demand": "forecast demandforecast salesforecast sale requirement grossrequirement netrequirement",
}
SKIP = "skip"
COLUMN_KEYS = (*_OWN, SKIP)
CHOSEN, OWN = 0, 1  # the best ranks of a heading


def _spellings(words_by_key: dict[str, str]) -> Iterator[tuple[str, str, int]]:
    for key, words in words_by_key.items():
        for position, word in enumerate(words.split()):
            yield from ((word + plural, key, position) for plural in ("", "s"))


_MEANINGS = {word: (key, OWN) for word, key, _ in _spellings(_OWN)} | {
    word: (key, OWN + 1 + position) for word, key, position in _spellings(_USUAL)
}


class Headings:
    """In any letter case, with any spacing, and with a unit in brackets."""

    def __init__(self, chosen: Iterable[tuple[str, str]] = (), quantity: str = "demand") -> None:
        """`chosen` holds the user's pairs of key and heading. `quantity` is what the table is of."""
        self.quantity = quantity
        self.chosen = {_plain(heading): (key, heading) for key, heading in chosen}

    def meaning(self, heading: str | float) -> tuple[str | None, int]:
        """Its key, and its rank among the headings for that key."""
        text = str(heading)[:100].removesuffix(".0")
        bare = _plain(re.sub(r"[(\[].*", "", text))
        for written in (_plain(text), bare) if self.chosen else ():
            if written in self.chosen:
                return self.chosen[written][0], CHOSEN
        return _MEANINGS.get(bare, (None, 0))

    def key(self, heading: str | float) -> str | None:
        return self.meaning(heading)[0]

    def not_among(self, headings: Iterable[str]) -> list[str]:
        found = {_plain(text) for heading in headings for text in (heading, re.sub(r"[(\[].*", "", heading))}
        return [heading for plain, (_, heading) in self.chosen.items() if plain not in found]


def how_to_map(key: str, heading: str = "HEADING") -> str:
    return f"--column {shlex.quote(f'{key}={heading[:100]}')}"


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold() or text.strip()
