"""Split a plan into parts of related batches, which can be improved independently."""

import numpy as np

from pickroute.batching.generator import Generator, draw
from pickroute.batching.problem import Problem, grouped
from pickroute.model.checks import Ints
from pickroute.model.instance import line_indices


def related_parts(problem: Problem, labels: Ints, parts: int, generator: Generator) -> list[Ints]:
    """Split the plan into `parts` parts of about equally many batches, and return the orders of each part.

    The batches are bisected recursively. Two random batches serve as poles, and all batches are ranked by the cost of a
    joint tour with the first pole minus that with the second. This takes two evaluations per batch and level, and needs
    no geometry.
    """
    starts, members = grouped(labels)
    counts, found, waiting = np.diff(starts), [], [(np.arange(len(starts) - 1), min(parts, len(starts) - 1))]
    while waiting:
        batches, pieces = waiting.pop()
        if pieces == 1:
            found.append(members[line_indices(starts, batches)])
            continue
        chance = draw(generator, len(batches))
        poles = np.repeat(batches[[chance.argmin(), chance.argmax()]], len(batches))
        pairs = np.column_stack([poles, np.tile(batches, 2)]).ravel()
        joint = problem.costs(
            np.append(0, np.cumsum(counts[pairs])[1::2]), members[line_indices(starts, pairs)], problem.estimator
        )
        preference = joint[: len(batches)] - joint[len(batches) :]
        ranked = batches[np.lexsort((chance, preference))]
        cut = len(batches) * (pieces // 2) // pieces
        waiting += [(ranked[:cut], pieces // 2), (ranked[cut:], pieces - pieces // 2)]
    return found
