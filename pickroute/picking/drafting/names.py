"""Hints from column names that do not settle a role. A draft takes such a hint only if the values agree."""

import re

from pickroute.picking.header_names import header_key, hints_at, ranks

# For each role, how its column names begin in other languages, and some English synonyms.
_BEGINNINGS = {
    "order": "auftrag|bestell|commande|pedido|ordine|zam[oó]wieni",
    "sku": "artikel|art[ií]culo|articolo|produ[ikc]",
    "location": "lagerplatz|platz|emplacement|ubicaci|ubicazi|locatie|lokaliza|localiza",
    "aisle": "gang|gasse|all[eé]e|pasillo|corsia|corredor|rack|row",
    "cell": "cell|bay|fach|feld|trav[eé]e|colonne|m[oó]dulo|section",
}


def suggests(name: str, role: str) -> bool:
    """Return whether a column name hints at the role, in English or in another language.

    For the order, the quantity and the location, any word of the name can be an English hint. For the other roles only
    the last word counts, as in `Operations/Product`.
    """
    last_word = re.split(r"[\W_]+", name.strip())[-1]
    is_foreign = role in _BEGINNINGS and re.match(_BEGINNINGS[role], header_key(name)) is not None
    if role in ("order", "quantity", "location"):
        return is_foreign or hints_at(name, role)
    return is_foreign or role in ranks(last_word)
