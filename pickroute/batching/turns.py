"""Time slices for two tasks on one thread. They are measured in work, not in seconds, so a seed fixes the outcome."""

from collections.abc import Iterator

from pickroute.batching.run import Run

# The proof's usual head start, in units of work. It is enough for most proofs of up to 40 orders.
HEAD_START = 500_000
# When the incumbent has stagnated and the gap is small, only the proof is likely to gain anything. The search's work
# then counts _STALE_WEIGHT times. Small means gap < min(_NEAR * stagnation, _FARTHEST) * mean batch cost.
_STALE_WEIGHT, _NEAR, _FARTHEST = 20, 0.05, 0.2


def take_turns(
    run: Run, main: Iterator[None], side: Iterator[None], side_share: float, head_start: float
) -> Iterator[None]:
    """Interleave the proof `main` and the search `side`, until the run stops or both end. Yield after each step.

    The search gets `side_share` of the work. The proof has a head start, within which an easy proof ends before the
    search has begun. Once one task has ended, the other goes on alone.
    """
    tasks, shares, spent = (
        [main, side],
        [1 - side_share, side_share],
        [0.0, head_start * side_share],
    )
    while tasks and not run.must_stop():
        turn = min(range(len(tasks)), key=lambda task: spent[task] / shares[task])
        before = run.budget.work
        try:
            next(tasks[turn])
        except StopIteration:
            del tasks[turn], shares[turn], spent[turn]
        else:
            is_stale = tasks[turn] is side and _is_stale(run)
            spent[turn] += (run.budget.work - before) * (_STALE_WEIGHT if is_stale else 1)
        yield


def _is_stale(run: Run) -> bool:
    """Whether the incumbent has stagnated and the gap is small enough to favour the proof."""
    if run.stood_for <= 1:
        return False
    gap, batches = run.total - (run.lower_bound or 0.0), int(run.labels.max()) + 1
    return gap < min(_NEAR * run.stood_for, _FARTHEST) * run.total / batches


def finish(task: Iterator[None]) -> None:
    """Run a task to its end."""
    for _ in task:
        pass
