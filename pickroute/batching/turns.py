"""Share a run between two tasks by the work they do. The clock has no say, so a seed fixes the outcome."""

from collections.abc import Iterator

from pickroute.batching.run import Run

# The work after which a task yields: some 20 ms.
TURN = 100_000
# An easy main task ends before the other has begun.
_HEAD_START = 5 * TURN


def take_turns(run: Run, main: Iterator[None], side: Iterator[None], side_share: float) -> Iterator[None]:
    """Step both tasks until the run stops or both end. Once one has ended, the other gets all turns."""
    tasks, shares, spent = [main, side], [1 - side_share, side_share], [0.0, _HEAD_START * side_share]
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
