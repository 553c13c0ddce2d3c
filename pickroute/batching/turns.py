"""Share a run between two tasks by the work they do. The clock has no say, so a seed fixes the outcome."""

from collections.abc import Iterator

from pickroute.batching.run import Run

# The usual one, in work: enough for most proofs of up to 40 orders.
HEAD_START = 500_000


def take_turns(
    run: Run, main: Iterator[None], side: Iterator[None], side_share: float, head_start: float
) -> Iterator[None]:
    """Step both tasks until the run stops or both end. Once one has ended, the other gets all turns.

    An easy main task ends within its head start, before the other has begun.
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
            spent[turn] += run.budget.work - before
        yield


def finish(task: Iterator[None]) -> None:
    for _ in task:
        pass
