"""The layout's `location_pattern`, which splits a location code into its fields."""

import re

import polars as pl

from pickroute.model import InputError


def checked_pattern(pattern: object) -> str:
    """Validate a location pattern, and return it as a regular expression with named groups.

    The pattern is either such an expression or a template such as `{zone}-{aisle}-{cell:2}`.
    """
    if not isinstance(pattern, str):
        raise InputError(f"location_pattern must be text in quotes, not {pattern!r}")
    expression = pattern
    if "(?P<" not in pattern:
        expression, open_ended = "", False
        for i, part in enumerate(re.split(r"\{(\w+(?::[0-9]{1,2})?)\}", pattern)):
            name, _, width = part.partition(":")
            if i % 2 == 0:
                expression, open_ended = (
                    expression + re.sub(r"([\\.+*?()|\[\]{}^$])", r"\\\1", part),
                    open_ended and not part,
                )
            elif open_ended and not width:
                raise InputError(f"location_pattern: neighbouring fields need a width, as in {{{name}:2}}")
            else:
                expression, open_ended = expression + f"(?P<{name}>{f'.{{{width}}}' if width else '.+?'})", not width
    expression = f"(?i)^(?:{expression})$"
    try:
        fields = pl.Series([""]).str.extract_groups(expression).struct.fields
    except pl.exceptions.PolarsError as error:
        raise InputError(f"location_pattern is not a valid pattern: {str(error).strip().splitlines()[-1]}") from None
    if "aisle" not in fields or ("cell" in fields) == ("distance" in fields):
        raise InputError('location_pattern must have {aisle} and either {cell} or {distance}, as in "A-{aisle}-{cell}"')
    return expression
