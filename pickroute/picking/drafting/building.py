"""The lines of a draft on the pattern, the aisles and the cells, from the signs that a file shows."""

from itertools import pairwise

import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.values import where
from pickroute.model import InputError
from pickroute.picking.drafting.codes import guess_names, guess_pattern
from pickroute.picking.drafting.entries import TO_MEASURE, comment, entry, measurement, offer
from pickroute.picking.patterns import checked_pattern
from pickroute.picking.several_codes import several_among
from pickroute.picking.signs import sign_key, sort_key

Signs = dict[str, pl.Series]

_CODES_TRIED = 5000
_MOST_BLOCKS = 9


def building_sections(sheet: Sheet, roles: dict[str, int], other_codes: pl.Series | None = None) -> list[list[str]]:
    """The building as far as the export shows it, and any `other_codes` of the same warehouse."""
    signs = signs_of(sheet, roles)
    pattern_lines: list[str] = []
    if "location" in roles:
        codes = sheet.text(roles["location"])
        if other_codes is not None:
            codes, signs = pl.concat([codes, other_codes]), {}
        pattern = guess_pattern([code for code in codes.unique(maintain_order=True).head(_CODES_TRIED) if code])
        if pattern is None:
            advice = (
                "The codes do not show an aisle and a cell. Name a table with a row for each: its Location, and its X "
                "and Y. (With Aisle and Cell instead, add aisle_spacing, cell_length and end_gap.) Given that table "
                "with --locations, init drafts this part too."
            )
            return [[*comment(advice), entry("locations", TO_MEASURE, 'a file beside this one, such as "bins.csv"')]]
        fields, pattern_lines = _split(sheet, codes, pattern)
        signs |= fields
    if empty := [role for role in signs if role != "block" and not seen(signs[role])]:
        raise InputError(f"{sheet.source}: the {empty[0]} is empty in every row")
    aisles = [
        aisles_entry(signs["aisle"], "the export"),
        measurement("aisle_spacing"),
        offer("racks_per_aisle", 2, "if those are the names of racks, and two face each other"),
    ]
    if "distance" in signs:
        depth = [entry("cross_aisles", [0, TO_MEASURE], "the distance of each from the front one")]
    else:
        depth = [cells_entry(signs["cell"], "the export"), *cell_lines(signs)]
    return [pattern_lines, aisles, depth]


def signs_of(sheet: Sheet, roles: dict[str, int]) -> Signs:
    return {role: sheet.text(roles[role]) for role in ("aisle", "block", "cell", "distance") if role in roles}


def seen(signs: pl.Series) -> list[str]:
    """One spelling of each sign, in the sequence in which people count."""
    distinct = signs.drop_nulls().unique(maintain_order=True)
    return sorted({sign_key(sign): sign for sign in distinct if sign}.values(), key=sort_key)


def aisles_entry(aisles: pl.Series, source: str) -> str:
    names = seen(aisles)
    remark = f"CHECK: from left to right; {source} has {len(names):,}"
    if isinstance(guess := guess_names(names, are_aisles=True), list):
        remark += ", so add any that lie between"
    return entry("aisles", guess, remark)


def cells_entry(cells: pl.Series, source: str) -> str:
    names = seen(cells)
    guess = guess_names(names)
    # With two cells the aisles have a length, whatever end_gap is.
    remark = f"CHECK: along one side of an aisle, per block; {source} has {len(names):,}"
    return entry("cells", 2 if guess == 1 else guess, remark)


def cell_lines(signs: Signs) -> list[str]:
    """The measurements along an aisle, the blocks and the numbering."""
    is_restarting = restarts(signs)
    blocks = guess_names(seen(signs["block"])) if is_restarting else 1
    lines = [
        measurement("cell_length"),
        measurement("end_gap"),
        entry("blocks", blocks, "CHECK: each middle cross aisle adds one"),
    ]
    if is_restarting:
        lines.append(entry("numbering", "restart", "the cell numbers start again in each block"))
    return [
        *lines,
        offer("numbering", "odd-even", "if 1 and 2 face each other; then halve a count of cells"),
        offer("numbering", "snake", "if every second aisle counts from the rear; a list takes several"),
    ]


def restarts(signs: Signs) -> bool:
    """Whether the cell numbers start again in each block."""
    if "block" not in signs or not 1 < (blocks := len(seen(signs["block"]))) <= _MOST_BLOCKS:
        return False
    places = pl.DataFrame({role: signs[role] for role in ("aisle", "block", "cell")}).drop_nulls().unique()
    is_deep = places.select("aisle", "block").unique()["aisle"].is_duplicated().any()
    # Numbers that run on have each block's cells after one another.
    ordered = sorted({(sort_key(cell), sign_key(block)) for _, block, cell in places.iter_rows()})
    changes = sum(one[1] != other[1] for one, other in pairwise(ordered))
    return is_deep and (changes >= blocks or len(dict(ordered)) < len(ordered))


def _split(sheet: Sheet, codes: pl.Series, pattern: str) -> tuple[Signs, list[str]]:
    """Each code's aisle and cell, and the lines on the pattern. The codes begin with those of the sheet's rows."""
    expression = checked_pattern(pattern)
    fields = codes.str.extract_groups(expression).struct.unnest()
    fits = fields["aisle"].is_not_null()
    # A template also takes words such as DOCK-IN, which must not become an aisle.
    for role in ("aisle", "cell"):
        for form in ("^[0-9]+$", r"^\p{L}+$"):
            has_form = fields[role].str.strip_chars().str.contains(form).fill_null(False)
            if 2 * int(has_form.sum()) > int(fits.sum()):
                fits &= has_form
    aisles, cells = (seen(fields[role].filter(fits)) for role in ("aisle", "cell"))
    fits &= ~codes.is_in(several_among(codes.unique(), expression, aisles, cells).implode())
    example = fits.arg_max() or 0
    parts = ", ".join(f"{name} {value}" for name, value in fields.row(example, named=True).items() if value)
    lines = comment(f"CHECK: this reads {codes[example]} as {parts}.")
    if fields.width > 2:
        lines += comment(
            "Rename the fields if not: a {block} lies between two cross aisles, a {cell} is along the aisle, and a "
            "{level} is above it."
        )
    lines.append(entry("location_pattern", pattern))
    if (unfit := ~fits.head(len(sheet.rows)).to_numpy()).any():
        lines += comment(f"It does not fit {listed_rows(sheet.rows[unfit])}; --set-aside FILE plans the others.")
    return {role: where(fits, fields[role]) for role in ("aisle", "block", "cell") if role in fields}, lines
