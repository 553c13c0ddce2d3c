"""Recognise the column names of ERP and warehouse systems, and rank how clearly a name indicates a role."""

import re
from functools import lru_cache
from typing import NamedTuple


def _numbered(*words: str) -> tuple[str, ...]:
    """Return each word alone and with each ending such as "id" or "no"."""
    return tuple(
        word + ending for word in words for ending in ("", "id", "no", "nr", "num", "number", "code", "name", "ref")
    )


# These names are compared without letter case, spaces and punctuation. Two columns with usual names for one role are an
# error, so adding a name here can break files that work. Add new names to `_PHRASES`, which rank lower.
USUAL_NAMES = {
    "order": _numbered("order", "salesorder", "customerorder"),
    "sku": _numbered("sku", "item", "article", "product", "material", "part"),
    "aisle": _numbered("aisle", "alley"),
    "block": _numbered("block"),
    "cell": _numbered("cell", "bay"),
    "distance": ("distance", "distancem", "y"),
    "level": _numbered("level", "lvl", "shelf", "tier", "shelflevel", "racklevel", "binlevel"),
    "side": _numbered("side", "aisleside", "rackside"),
    "position": _numbered("binposition", "shelfposition", "compartment", "subbin"),
    "location": _numbered("location", "loc", "bin", "binlocation", "storagelocation", "storagebin"),
    "quantity": ("quantity", "qty", "pcs", "pieces", "units", "orderquantity", "orderqty", "pickquantity", "pickqty"),
    # The part of the quantity that has been picked already. Only the layout can name it.
    "picked": (),
    "weight": ("weight", "weightkg", "unitweight", "unitweightkg", "itemweight"),
    "line_weight": ("lineweight", "lineweightkg", "totalweight", "totalweightkg"),
    "volume": ("volume", "unitvolume", "itemvolume"),
    "line_volume": ("linevolume", "totalvolume"),
    "arrival": ("arrival", "arrivaltime", "arrived", "ordertime", "time", "timestamp"),
    "due": ("due", "duetime", "duedate", "duedatetime", "dueat", "dueby", "deadline"),
    # The date for a due column that has only times of day. It is found among the candidates for "due".
    "due_date": (),
}

# Ranks for how clearly a name indicates its role. The lowest rank wins.
USUAL, CLEAR, FAIR = range(3)

# Each canonical word, with its synonyms in a header.
_SYNONYMS = {
    "id": "no nr num nbr number code cd name ref reference key",
    "order": "ord",
    "ordered": "requested required req reqd demand",
    "customer": "cust",
    "document": "doc",
    "item": "sku article art product prod material matnr part itm",
    "barcode": "ean upc gtin",
    "aisle": "alley",
    "block": "blk",
    "cell": "bay",
    "location": "loc locn bin",
    "pick": "picking",
    "from": "source src",
    "quantity": "qty qnty quant quantities pcs pieces units eaches",
    "each": "ea unit piece pc",
    "weight": "wt wgt mass",
    "volume": "vol cube",
    "cubic": "cbm cuft cm dm mm ml ltr litres liters",
    "measure": "uom um",
    "kg": "kgs g grams lb lbs oz",
    "m": "metres meters ft feet",
    "total": "extended ext",
    "arrival": "arrived",
    "created": "creation released release received placed",
    "time": "timestamp datetime",
    "warehouse": "wh whs whse",
}
_MEANING = {word: meaning for meaning, others in _SYNONYMS.items() for word in (meaning, *others.split())}


class _Phrase(NamedTuple):
    """Matches a name with all words of `needed`, in any sequence, and otherwise only words of `allowed`."""

    rank: int
    needed: str
    allowed: str = ""


_OF_PLACE = "id pick from location storage warehouse"
_OF_VOLUME = "in cubic m l 3"
_PHRASES = {
    "order": (
        _Phrase(CLEAR, "order", "id sales outbound header document web shop"),
        _Phrase(CLEAR, "so", "id"),
        _Phrase(CLEAR, "sales document", "id"),
        _Phrase(FAIR, "order customer", "id sales"),
        # Without a word for "number", these may be a sequence or a way of shipping.
        _Phrase(FAIR, "order id", "pick transfer delivery shipping shipment warehouse work"),
        _Phrase(FAIR, "delivery id", "outbound document"),
        _Phrase(FAIR, "shipment id", "outbound"),
        _Phrase(FAIR, "document id"),
        _Phrase(FAIR, "pick list", "id"),
        _Phrase(FAIR, "pick ticket", "id"),
    ),
    "sku": (_Phrase(CLEAR, "item", "id stock"), _Phrase(CLEAR, "stock id"), _Phrase(FAIR, "barcode", "id item")),
    "aisle": (_Phrase(CLEAR, "aisle", _OF_PLACE),),
    "block": (_Phrase(CLEAR, "block", _OF_PLACE),),
    "cell": (_Phrase(CLEAR, "cell", _OF_PLACE + " rack"),),
    "distance": (_Phrase(CLEAR, "distance", "from front in aisle m"),),
    "location": (
        _Phrase(CLEAR, "location pick", "id from storage face primary"),
        _Phrase(CLEAR, "location from", "id storage"),
        _Phrase(CLEAR, "pick face", "id"),
        _Phrase(CLEAR, "pick slot", "id"),
        _Phrase(FAIR, "location", "id storage stock warehouse item shelf rack slot address primary default"),
    ),
    "quantity": (
        _Phrase(CLEAR, "quantity pick", "to each"),
        _Phrase(CLEAR, "quantity to be picked", "each"),
        _Phrase(FAIR, "quantity ordered", "each"),
        _Phrase(FAIR, "quantity to ship", "each"),
        _Phrase(FAIR, "quantity to handle", "each"),
        _Phrase(FAIR, "quantity", "order sales line item each in id of"),
    ),
    # A bare net or gross weight is of one item in some systems and of the line in others.
    "weight": (
        _Phrase(CLEAR, "weight", "in kg"),
        _Phrase(CLEAR, "weight each", "per item net gross in kg"),
        _Phrase(CLEAR, "weight item", "per net gross in kg"),
    ),
    "line_weight": (
        _Phrase(CLEAR, "weight line", "per order total net gross in kg"),
        _Phrase(FAIR, "weight total", "net gross in kg"),
    ),
    "volume": (
        _Phrase(CLEAR, "volume", _OF_VOLUME),
        _Phrase(CLEAR, "volume each", f"per item net gross {_OF_VOLUME}"),
        _Phrase(CLEAR, "volume item", f"per net gross {_OF_VOLUME}"),
    ),
    "line_volume": (
        _Phrase(CLEAR, "volume line", f"per order total net gross {_OF_VOLUME}"),
        _Phrase(FAIR, "volume total", f"net gross {_OF_VOLUME}"),
    ),
    "due": (
        _Phrase(CLEAR, "due", "order pick ship date time at by on in s sec seconds"),
        _Phrase(CLEAR, "deadline", "order pick ship shipping date time"),
        _Phrase(CLEAR, "cutoff", "order carrier ship shipping date time"),
        _Phrase(CLEAR, "cut off", "order carrier ship shipping date time"),
        _Phrase(FAIR, "ship by", "date time"),
        _Phrase(FAIR, "departure", "carrier truck date time"),
    ),
    "arrival": (
        _Phrase(CLEAR, "arrival", "order date time at"),
        _Phrase(CLEAR, "order time", "date created"),
        _Phrase(FAIR, "created", "order date time at on"),
    ),
}

# For each kind of column, the words that suggest it without proving it, and the words that rule it out.
_HINTS = {
    "order": (
        "order so po delivery shipment invoice auftrag commande pedido vbeln",
        "date time quantity line type status",
    ),
    "location": ("location slot position address lagerplatz", "to ship shipping delivery customer"),
    "quantity": (
        "quantity ordered picked shipped allocated count amount items cases cartons menge anzahl aantal cantidad qte "
        "qté quantité quantite quantità quantita quantidade ilość antal lfimg kwmeng",
        "hand stock available avail inventory per price cost value net tax min max weight date time by measure",
    ),
    "weight": ("weight kg gewicht poids peso", "measure"),
    "volume": ("volume cubic", "measure"),
    "due": ("due deadline cutoff departure dispatch promised latest date termin", "created arrival"),
    "place": (
        "warehouse building bldg site plant facility dc hall floor storey mezzanine room zone area block section "
        "mezz sector module depot lager halle gebäude etage branch subinventory subinv sloc lgort lgnum lgtyp werks",
        "to ship shipping delivery destination customer time quantity staging",
    ),
}

# Words for a stock file's quantity, the best first. Stock on hand ranks lower, as it may be promised to others.
_OF_STOCK = (
    "available avail free unrestricted verfügbar",
    "hand soh qoh",
    "stock inventory balance bestand lagerbestand",
)

_VOCABULARY = frozenset(
    [
        *_MEANING,
        *(word for phrases in _PHRASES.values() for p in phrases for word in f"{p.needed} {p.allowed}".split()),
        *(word for pair in _HINTS.values() for word in " ".join(pair).split()),
    ]
)
_LONGEST_NAME = 80


def header_key(name: str) -> str:
    """Return the name without letter case, spaces and punctuation, for comparison."""
    return "".join(filter(str.isalnum, name.casefold())) or name.strip()


@lru_cache(maxsize=4096)
def ranks(name: str) -> dict[str, int]:
    """Return the roles that a column of this name can play, each with the rank of the name for that role."""
    key, words = header_key(name), name_words(name)
    if usual := {role: USUAL for role, names in USUAL_NAMES.items() if key in names}:
        return usual
    found: dict[str, int] = {}
    for role, phrases in _PHRASES.items() if words <= _VOCABULARY else ():
        for rank, needed, allowed in phrases:
            if set(needed.split()) <= words <= set(f"{needed} {allowed}".split()):
                found.setdefault(role, rank)
    return found


def hints_at(name: str, kind: str) -> bool:
    """Whether the name suggests this role, or a `place` such as a building or a zone."""
    words, (hints, denials) = name_words(name), _HINTS[kind]
    if kind == "place" and words == {"storage", "type"}:  # a zone, in SAP
        return True
    return not words.isdisjoint(hints.split()) and words.isdisjoint(denials.split())


def stock_rank(name: str) -> int | None:
    """Rank a name for the quantity that can be picked from a bin. Lower is better, and None is no match."""
    words = name_words(name) - {"quantity", "each", "in", "on", "to", "pick", "total", "current", "physical"}
    if not words <= set(" ".join(_OF_STOCK).split()):
        return None
    return next((rank for rank, synonyms in enumerate(_OF_STOCK) if not words.isdisjoint(synonyms.split())), None)


def names_unit(name: str, role: str) -> bool:
    """Whether a column of this name gives each line's unit of measure for the weight, volume or quantity."""
    words = name_words(name) - {"id", "of", "each"}
    if role != "quantity":
        return words - {"net", "gross"} == {role, "measure"}
    return words - {"quantity", "order", "sales", "pick"} == {"measure"}


def may_name_site(name: str) -> bool:
    """Whether this is a usual name for a location that some systems give to a whole site."""
    return ranks(name).get("location") == USUAL and "bin" not in header_key(name)


def name_words(name: str, further: frozenset[str] = frozenset()) -> frozenset[str]:
    """Split a name into words, and replace synonyms by their canonical word.

    Words that are run together are separated if they are in the vocabulary or in `further`.
    """
    if len(name) > _LONGEST_NAME:
        return frozenset()
    # The inner capitals of these abbreviations do not start a word.
    name = name.replace("³", "3").replace("UoM", "Uom").replace("SLoc", "Sloc")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name).replace("#", " id ")
    parts = re.findall(r"[^\W\d_]+|\d+", spaced.casefold())
    words = [word for part in parts for word in _unglued(part, further) or [part]]
    # The one case in which the sequence matters: a "weight unit" is kg or lb.
    if words[-1:] == ["unit"] and "per" not in words:
        words[-1] = "measure"
    return frozenset(_MEANING.get(word, word) for word in words)


@lru_cache(maxsize=4096)
def _unglued(text: str, further: frozenset[str]) -> tuple[str, ...]:
    """Split text such as `qtytopick` into known words. Return an empty tuple if that is impossible."""
    if text in _VOCABULARY or text in further:
        return (text,)
    for end in range(len(text) - 2, 1, -1):
        if (text[:end] in _VOCABULARY or text[:end] in further) and (rest := _unglued(text[end:], further)):
            return (text[:end], *rest)
    return ()
