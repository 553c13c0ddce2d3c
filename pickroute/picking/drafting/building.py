"""Drafting a layout's location pattern, aisles and cells from the labels that occur in a file."""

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

# The label in each row, for each of the roles aisle, block, cell and distance that a file has.
Signs = dict[str, pl.Series]

_CODES_TRIED = 5000
_MOST_BLOCKS = 9


def building_sections(sheet: Sheet, roles: dict[str, int], other_codes: pl.Series | None = None) -> list[list[str]]:
    """Return the sections that describe the building, as far as the export shows it.

    `other_codes` are further location codes of the same warehouse. If the codes have no pattern, the only section asks
    for a location table.
    """
    labels = signs_of(sheet, roles)
    pattern_lines: list[str] = []
    if "location" in roles:
        codes = sheet.text(roles["location"])
        if other_codes is not None:
            codes, labels = pl.concat([codes, other_codes]), {}
        pattern = guess_pattern([code for code in codes.unique(maintain_order=True).head(_CODES_TRIED) if code])
        if pattern is None:
            advice = (
                "The codes do not show an aisle and a cell. Name a table with a row for each: its Location, and its X "
                "and Y. (With Aisle and Cell instead, add aisle_spacing, cell_length and end_gap.) Given that table "
                "with --locations, init drafts this part too."
            )
            return [[*comment(advice), entry("locations", TO_MEASURE, 'a file beside this one, such as "bins.csv"')]]
        fields, pattern_lines = _split(sheet, codes, pattern)
        labels |= fields
    if empty := [role for role in labels if role != "block" and not seen(labels[role])]:
        raise InputError(f"{sheet.source}: the {empty[0]} is empty in every row")
    aisles = [
        aisles_entry(labels["aisle"], "the export"),
        measurement("aisle_spacing"),
        offer("racks_per_aisle", 2, "if those are the names of racks, and two face each other"),
    ]
    if "distance" in labels:
        depth = [entry("cross_aisles", [0, TO_MEASURE], "the distance of each from the front one")]
    else:
        depth = [cells_entry(labels["cell"], "the export"), *cell_lines(labels)]
    return [pattern_lines, aisles, depth]


def signs_of(sheet: Sheet, roles: dict[str, int]) -> Signs:
    return {role: sheet.text(roles[role]) for role in ("aisle", "block", "cell", "distance") if role in roles}


def seen(labels: pl.Series) -> list[str]:
    """Return one spelling of each distinct label, in natural order (2 before 10)."""
    distinct = labels.drop_nulls().unique(maintain_order=True)
    return sorted({sign_key(label): label for label in distinct if label}.values(), key=sort_key)


def aisles_entry(aisles: pl.Series, source: str) -> str:
    names = seen(aisles)
    remark = f"CHECK: from left to right; {source} has {len(names):,}"
    if isinstance(guess := guess_names(names, are_aisles=True), list):
        remark += ", so add any that lie between"
    return entry("aisles", guess, remark)


def cells_entry(cells: pl.Series, source: str) -> str:
    names = seen(cells)
    guess = guess_names(names)
    # Draft at least two cells, so that the aisles have a positive length even if end_gap is 0.
    remark = f"CHECK: along one side of an aisle, per block; {source} has {len(names):,}"
    return entry("cells", 2 if guess == 1 else guess, remark)


def cell_lines(labels: Signs) -> list[str]:
    """Return the lines for the measurements along an aisle, the blocks, and the numbering of the cells."""
    is_restarting = restarts(labels)
    blocks = guess_names(seen(labels["block"])) if is_restarting else 1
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


def restarts(labels: Signs) -> bool:
    """Return whether the cell numbers start again in each block."""
    if "block" not in labels or not 1 < (blocks := len(seen(labels["block"]))) <= _MOST_BLOCKS:
        return False
    places = pl.DataFrame({role: labels[role] for role in ("aisle", "block", "cell")}).drop_nulls().unique()
    spans_blocks = places.select("aisle", "block").unique()["aisle"].is_duplicated().any()
    # With continuous numbering, the sorted cells change block only blocks - 1 times, and no cell is in two blocks.
    ordered = sorted({(sort_key(cell), sign_key(block)) for _, block, cell in places.iter_rows()})
    changes = sum(one[1] != other[1] for one, other in pairwise(ordered))
    return spans_blocks and (changes >= blocks or len(dict(ordered)) < len(ordered))


def _split(sheet: Sheet, codes: pl.Series, pattern: str) -> tuple[Signs, list[str]]:
    """Split the codes by the pattern. Return their aisles, blocks and cells, and the layout's lines on the pattern.

    `codes` begins with one code for each row of the sheet, and may continue with others.
    """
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
