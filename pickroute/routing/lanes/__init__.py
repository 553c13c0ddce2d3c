"""Evaluate the lengths of `LANES` routes at once, with one route in each lane of a SIMD vector.

Two facts make this possible. First, the policies served here need only a summary of each subaisle: its nearest pick,
its farthest pick, the largest gap between two picks, and whether it has a pick at all. Second, every route in a
warehouse can be evaluated by the same sequence of additions, minima and selections over those summaries. For shortest
routes, that sequence is the dynamic program of Ratliff & Rosenthal (1983), which `routing.exact` calls the sweep. No
path is built.

Terms:

- A *lattice* is a set of cells, the same in every aisle, on which the picks lie. On a lattice, a subaisle's picks are a
  *bit mask* with one bit per cell, and a batch's mask is the bitwise OR of its orders' masks.
- *Extents* are the four summary values of a subaisle. Without a lattice, they are computed from the sorted picks.
- A *lane kernel* is the machine code that turns masks or extents into route lengths.
- A *lane program* is a Python function that generates a lane kernel. It runs once, while Numba compiles, and its
  arithmetic on `Vector`s emits LLVM instructions. Its Python loops are therefore unrolled, and a Python `if` is decided
  at compile time.
- A *variant* is everything that a lane kernel is compiled for, such as the policy and the number of blocks. The
  distances and the number of aisles are inputs, so one kernel serves many warehouses.
- A *script* is a list of steps for a lane kernel that acts as an interpreter. Scripts handle the shortest routes that
  have no lane program, such as those between arbitrary ends.
- The *ends* of a route are its start and its end. A *corner* is where an aisle meets a cross aisle, and an aisle's
  *head* is its corner on the front cross aisle.
- A *move* is one way to serve a subaisle, such as a traversal or a return. The code calls the cost of a move its
  `price`, to tell it from the accumulated `cost` of a state.
- The *kernels' coordinates* are those of `request.Frame`. They are stretched when duration is minimised, and mirrored
  front to rear for some depots. The *warehouse's coordinates* are those that the user gave.

The modules, in the order in which they are used:

1. Set-up. `selection` builds an `Evaluator` for a request. `lattice` finds the cells, `geometry` chooses the number
   type of the lanes, and `variants` chooses and compiles the lane kernel.
2. Evaluation. `evaluation` loops over groups of `LANES` routes and calls the lane kernel for each group. `encoding`
   turns picks into masks, and `unions` combines orders' masks into batches' masks. A request without a lane kernel
   falls back on the policy's `walk`, one route at a time.
3. Inside every lane kernel. `vectors` is the arithmetic. `subaisles` reads a subaisle's summary, which `decode`
   extracts from its masks.
4. Lane programs. `program` is the interface against which a policy writes its `lane_lengths`. `sweep` is the program
   for shortest tours, and `heuristics` has the parts that the heuristics share.
5. Scripts. `script` writes a script, and `machine` generates the kernel that interprets it. `loops` handles the stages
   of the sweep that are too large to unroll.

To learn the code, read `vectors`, `subaisles` and `program`, and then the short `lane_lengths` of `policies.return_`.
"""

LANES = 16

# A subaisle's mask is stored in 32-bit words. The sign bit is not used, because `decode` finds the position of a bit by
# converting the word from a signed integer to a float.
CELLS_PER_WORD = 31

# The number of values that a lane kernel reads per subaisle when the picks are not on a lattice. They are the distances
# of the nearest and the farthest pick from the block's front, the largest gap between two picks, and 1 to say that
# there is a pick. An empty subaisle has the values (its length, 0, 0, 0).
EXTENTS = 4
