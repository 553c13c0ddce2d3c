"""Combine the bit masks of each batch's orders by OR, and transpose the results so that each batch is one lane."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from pickroute.routing.lanes import LANES

_WORDS = ir.VectorType(ir.IntType(32), LANES)


def _shuffle(first: int) -> Any:
    """Return the shuffle indices that interleave one half of two vectors, starting at element `first` of each."""
    return ir.Constant(_WORDS, [first + i // 2 + LANES * (i % 2) for i in range(LANES)])


@intrinsic
def _unite(typing_context: Any, rows: Any, starts: Any, members: Any, count: Any, masks: Any) -> Any:
    """Generate `unite`, which is described below.

    The words are processed `LANES` at a time. One vector accumulates those words for one batch, which gives a square
    matrix [batch, word] for the group. The matrix is transposed in registers and stored as [word, lane].
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, starts, members, masks = (
            context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 1, 2, 4)
        )
        count, width = values[3], builder.extract_value(rows.shape, 1)
        lanes = count.type(LANES)

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), _WORDS.as_pointer())

        union = cgutils.alloca_once(builder, _WORDS)
        unions = cgutils.alloca_once_value(builder, ir.Constant(ir.ArrayType(_WORDS, LANES), None))
        with cgutils.for_range_slice(builder, count.type(0), width, lanes) as (word, _):
            with cgutils.for_range(builder, count) as lane:
                low, high = (
                    builder.load(builder.gep(starts.data, [builder.add(lane.index, count.type(i))])) for i in (0, 1)
                )
                builder.store(ir.Constant(_WORDS, None), union)
                with cgutils.for_range(builder, high, start=low) as member:
                    row = builder.mul(builder.load(builder.gep(members.data, [member.index])), width)
                    bits = builder.load(vector_at(rows, builder.add(row, word)), align=4)
                    builder.store(builder.or_(builder.load(union), bits), union)
                builder.store(builder.load(union), builder.gep(unions, [count.type(0), lane.index]))
            vectors = [builder.load(cgutils.gep_inbounds(builder, unions, 0, lane)) for lane in range(LANES)]
            # Write an entry's position in the matrix as the binary number (row, column). One round of interleaving
            # rotates that number by one bit, so log2(LANES) rounds swap the row and the column.
            for _ in range(LANES.bit_length() - 1):
                pairs = zip(vectors[: LANES // 2], vectors[LANES // 2 :], strict=True)
                vectors = [builder.shuffle_vector(*pair, _shuffle(half)) for pair in pairs for half in (0, LANES // 2)]
            for i, vector in enumerate(vectors):
                builder.store(vector, vector_at(masks, builder.mul(builder.add(word, count.type(i)), lanes)), align=4)
        return context.get_dummy_value()

    return types.none(rows, starts, members, types.int64, masks), generate


# `unite(rows, starts, members, count, masks)` sets `masks[word * LANES + lane]` to the OR of `rows[member, word]` over
# `members[starts[lane]:starts[lane + 1]]`, for each of the first `count` lanes. The other lanes become 0. A row must
# have a multiple of `LANES` words, and all arrays must be contiguous. This is an intrinsic so that a union can stay in
# registers, which a loop compiled by Numba does not achieve.
unite: Callable[..., None] = _unite
