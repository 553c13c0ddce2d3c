"""Classify a column that has no role by the words in its name.

Correct picking does not depend on these word lists being complete. A column with an unknown name keeps lines apart, or
the user is asked about it. So a missing word only costs a longer sheet or a line in the layout. A word that may also
describe goods must not be listed as harmless.
"""

import re
from functools import lru_cache

from pickroute.picking.header_names import CLEAR, header_key, hints_at, name_words, names_unit, ranks, stock_rank


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# The words are as `name_words` returns them: `id` also stands for "No", "Code" and "Name", and `item` for "Product".
_TIME = _set("date time day created updated modified datum zeit fecha")
_ORDER = _TIME | _set(
    "order so po document invoice customer buyer recipient consignee ship shipping shipment delivery deliver bill "
    "billing sold carrier courier tracking route tour wave dock door priority prio picker address street city town zip "
    "postcode postal province phone email mail payment paid financial fulfillment fulfilment currency channel store "
    "shop marketplace salesperson rep due deadline cutoff departure dispatch arrival promised auftrag auftrags kunde "
    "kunden kd empfänger liefer lieferung versand spediteur plz ort strasse adresse termin terms sendung sendungs "
    "commande livraison transporteur pedido cliente transportista klant"
)
_OF_ORDER = _set(
    "id to by on at of via for from method type mode service status state country region company note notes comment "
    "sales contact first last full group party ordered planned expected header external web line nummer 1 2 3"
)
_LINE = _set("line lines ln row pos position seq sequence index zeile ligne linea línea regel posnr lfd lp")
_OF_LINE = _set("id item order sales document so po delivery detail pick from nummer unnamed 0")
_MONEY = _set(
    "price cost tax vat discount margin revenue subtotal preis einzelpreis betrag prix precio prezzo prijs cena preço"
)
_OPEN = _set("open outstanding remaining remainder rest left pending unfulfilled unshipped fulfillable offen offene")
_DONE = _set(
    "picked delivered shipped handled fulfilled done issued packed dispatched despatched supplied loaded collected "
    "geliefert gepickt livré livrée pikmg"
)
_AMOUNT = _OPEN | _DONE | _set("quantity amount total net gross ordered allocated confirmed invoiced backordered menge")
_OF_AMOUNT = _set("line order item sales value to be pick ship handle invoice base each in of")
# A column with one of these words in its name is never the open or the picked quantity of a line.
_OTHER_MEASURE = _MONEY | _set(
    "value weight kg volume cubic length width height depth percent pct rate days hours by per pack min max"
)
_OF_MEASURE = _set("net gross netto brutto each measure item line total per in m 3")
_OF_STOCK = _set("hand stock available avail inventory")
_LABEL = (
    _LINE
    | _ORDER
    | _set(
        "id rank sort step stop level aisle cell location slot zone floor warehouse site plant size colour color grade "
        "lot batch version revision rev stage variant type class category group status flag is has gift fragile hazmat "
        "urgent express tote cart year month week company division x y z"
    )
) - _set("order ship shipping shipment delivery deliver due line lines fulfillment fulfilment dispatch liefer")
_BOOKKEEPING = _TIME | _set(
    "id note notes comment comments remark remarks memo bemerkung internal entry document posting user from priority "
    "currency status state rate value"
)
_DESCRIPTION = _set(
    "description descr desc details title display artikeltext bezeichnung beschreibung kurztext maktx omschrijving "
    "libellé désignation descrizione descripción descrição benämning nazwa název наименование 品名"
)
_UNIT = re.compile("(.*mengen|verkaufs|basis)?einheit|unidad|unité|eenheid|um|vrkme|meins")
_HELD = _set("reserved reservation allocated committed blocked reserviert gesperrt")
_STATUS = _HELD | _set("status state hold quarantine quality qc qa inspection damaged pickable locked disposition")
_SITE = _set("warehouse building bldg site plant facility dc depot lager branch lgnum werks")
_RECEIPT = _set("created receipt arrival production produced manufactured manufacturing manufacture mfg eingang")
# For each property of goods, the names that an order file and a stock file may use for it.
_PROPERTIES = {
    "lot": _set("lot batch charge chargen charg partia lote lotto partij"),
    "serial": _set("serial serien sn imei"),
    "expiry": _set(
        "expiry expiration expires expire exp bbd mhd sled dlc verfall verfalls ablauf vfdat caducidad péremption "
        "scadenza ważności tht"
    ),
    "size": _set("size grösse taille talla"),
    "colour": _set("colour color farbe couleur"),
    "owner": _set("owner"),
}
_VARIANT = _set("variant style revision grade condition artikel artículo articulo articolo produit produkt producto")
_WORDS = frozenset().union(
    *(
        _ORDER,
        _OF_ORDER,
        _LINE,
        _AMOUNT,
        _OTHER_MEASURE,
        _OF_STOCK,
        _LABEL,
        _BOOKKEEPING,
        _DESCRIPTION,
        _STATUS,
        _RECEIPT,
        _VARIANT,
    ),
    *_PROPERTIES.values(),
    _set("best before use"),
) - _set("x y z 1 2 3")


@lru_cache(maxsize=4096)
def _words(name: str) -> frozenset[str]:
    return name_words(name, _WORDS)


def _says_only(name: str, topic: frozenset[str], beside: frozenset[str]) -> bool:
    """Whether the name has a word of the topic, and otherwise only words that may stand `beside` it."""
    return bool(_words(name) & topic) and _words(name) <= topic | beside


def is_about_order(name: str) -> bool:
    """Whether the column describes a whole order, such as its customer, carrier or date."""
    return _says_only(name, _ORDER, _OF_ORDER)


def is_order_time(name: str) -> bool:
    """Whether the column gives an arrival time or a due time. These may differ between the lines of an order."""
    return any(ranks(name).get(role, CLEAR + 1) <= CLEAR for role in ("arrival", "due"))


def is_line_number(name: str) -> bool:
    """Whether the name is that of a line number or a row index.

    A data frame's index is saved without a name, and is read back as `column 1`.
    """
    return _says_only(name, _LINE, _OF_LINE) or header_key(name) in ("id", "no", "nr", "#", "column1", "unnamed0")


def is_amount(name: str) -> bool:
    """Whether the column says how much there is of the goods, rather than which goods they are.

    Such columns give money, a quantity, or the weight or volume of a whole line.
    """
    is_money = bool(_words(name) & _MONEY)
    is_measured = not {"quantity", "line_weight", "line_volume"}.isdisjoint(ranks(name))
    return is_measured or is_money or _says_only(name, _AMOUNT, _OF_AMOUNT) or is_stock_amount(name)


def is_stock_amount(name: str) -> bool:
    """Whether the column gives the quantity in a bin, or the part of that quantity that is held back."""
    return stock_rank(name) is not None or "quantity" in ranks(name) or _says_only(name, _HELD, _set("quantity"))


def is_measure(name: str) -> bool:
    """Whether the column gives a weight or a volume, either of one item or of a line."""
    return _says_only(name, _set("weight gewicht poids peso volume kg cubic"), _OF_MEASURE)


def is_no_quantity(name: str) -> bool:
    """Whether the column's numbers are known not to be quantities to pick, as with a price or a rank."""
    words = _words(name)
    if words & _OTHER_MEASURE:
        return True
    return not words & (_OPEN | _DONE) and bool(words & _OF_STOCK or (words & _LABEL and "quantity" not in words))


def speaks_of_quantity(name: str) -> bool:
    return "quantity" in _words(name)


def speaks_of_open(name: str) -> bool:
    """Whether the name suggests the quantity that is still to be picked."""
    return bool(_words(name) & _OPEN) or (ranks(name).get("quantity") is not None and "to" in _words(name))


def speaks_of_done(name: str) -> bool:
    """Whether the name suggests the quantity that has been picked already."""
    return bool(_words(name) & _DONE) and not speaks_of_open(name)


def names_part_of_quantity(name: str) -> bool:
    """Whether the name clearly means the open or the picked quantity, as `Open Qty` and `Qty Delivered` do."""
    return speaks_of_quantity(name) and (speaks_of_open(name) or speaks_of_done(name)) and not is_no_quantity(name)


def is_description(name: str) -> bool:
    is_name = header_key(name).endswith("name") and _words(name) == {"item", "id"}
    return is_name or _says_only(name, _DESCRIPTION, _set("id item artikel towaru short long 1 2"))


def is_bookkeeping(name: str) -> bool:
    """Whether the column is about the file's rows rather than the goods.

    Examples are `Entry No.`, `Posting Date`, `Status` and `Notes`.
    """
    return _says_only(name, _BOOKKEEPING, _set("at on by last"))


def is_status(name: str) -> bool:
    """Whether the name suggests a status. `Ship State` does not, because it is part of an address."""
    return bool(_words(name) & (_STATUS - {"state"} if is_about_order(name) else _STATUS))


def is_site(name: str) -> bool:
    """Whether the column names a whole warehouse rather than a zone within one."""
    return hints_at(name, "place") and bool(_words(name) & _SITE)


def is_receipt_date(name: str) -> bool:
    return bool(_words(name) & _RECEIPT)


def property_of(name: str) -> str | None:
    """Return the well-known property of goods that the column gives: `unit`, a key of `_PROPERTIES`, or None."""
    words = _words(name)
    is_unit = words - {"id", "of", "each"} in ({"base", "measure"}, {"stock", "measure"})
    if is_unit or names_unit(name, "quantity") or _UNIT.fullmatch(header_key(name)):
        return "unit"
    if words & _PROPERTIES["expiry"] or {"best", "before"} <= words or {"use", "by"} <= words or "until" in words:
        return "expiry" if not words & _set("days delivery ship quantity") else None
    beside = _set("id item nummer serial")
    return next((kind for kind, names in _PROPERTIES.items() if _says_only(name, names, beside)), None)


def is_variant(name: str) -> bool:
    """Whether the name is known to describe goods, as `Size (US)` or a second article number does."""
    return "sku" in ranks(name) or not _words(name).isdisjoint(_VARIANT.union(*_PROPERTIES.values()))


def mentioned_property(name: str) -> str:
    """Return the first well-known property in a name such as `Shoe Size`, or else the name in parentheses."""
    return next((kind for kind, words in _PROPERTIES.items() if words & _words(name)), f"({name})")


def topic_key(name: str) -> frozenset[str] | str:
    """Return a key that is equal for names with the same meaning, such as `Lot` and `Batch No.`."""
    return property_of(name) or _words(name) - _set("id item nummer") or header_key(name)
