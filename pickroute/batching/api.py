"""The public function `batch`, which validates its arguments and hands them to a `Job`."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from pickroute.allocation.choosing import check_blocks
from pickroute.batching.budget import Budget, overrun
from pickroute.batching.generator import new_generator
from pickroute.batching.jobs import Job
from pickroute.batching.registry import METHODS
from pickroute.batching.rehearsal import batch_steps
from pickroute.batching.scheduling.crews import with_schedule
from pickroute.batching.settings import IlsSettings, Progress
from pickroute.batching.stock import batch_from_stock
from pickroute.jit import compile_together
from pickroute.model import InputError, Instance, Plan, Point, ScatteredInstance
from pickroute.model.batches import checked_batches, load_limits
from pickroute.model.checks import check_progress, number, one_of, whole_number
from pickroute.model.instance import check_instance
from pickroute.model.interrupts import set_by_ctrl_c
from pickroute.model.scattered import as_picks, unplaced
from pickroute.routing.routes import End, Minimise, check_request

DEFAULT_TIME_LIMIT = 10.0
MAX_THREADS = 1024


def batch(
    instance: Instance | ScatteredInstance,
    method: str = "best",
    policy: str = "optimal",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    iterations: int | None = None,
    start: Point | None = None,
    end: End = None,
    minimise: Minimise = "length",
    warm_start: Plan | Iterable[Iterable[int]] | None = None,
    progress: Callable[[Progress], object] | None = None,
    reroute: bool = False,
    ils: IlsSettings | None = None,
    threads: int = 1,
) -> Plan:
    """Group the instance's orders into batches that fit the cart, with the least total travel under `policy`.

    With a crew, the plan has the least tardiness, and then the least total time. With scattered storage, the storage
    places are chosen too, and the plan has no lower bound.

    Ctrl-C ends the search and returns the best plan so far, with `stopped == "interrupt"`.

    Args:
        time_limit: in seconds, with the final routes and without compilation. Where merely routing one plan takes
            longer, the plan's `overrun` says by how much. Without either limit, `ils` and `best` get 10 s.
        iterations: stop after this many iterations. With a seed and no time limit, every run gives the same plan.
        start, end, minimise: as in `route`, for every tour. With a crew, routes minimise their duration.
        warm_start: a plan, or lists of order indices, to start from. The result is never worse.
        progress: called about ten times a second, and at the end.
        reroute: route the final batches optimally, whichever policy they were formed under.
        ils: the parameters of the method `ils`.
        threads: how many threads `best` may use. A seed with an iteration limit gives the same plan for the same number
            of threads.
    """
    plain = unplaced(instance) if isinstance(instance, ScatteredInstance) else instance
    check_instance(plain)
    method = one_of(method, METHODS, "method")
    if callable(policy):
        raise InputError(
            "the built-in methods are compiled and cannot call a policy that is a Python function; "
            'give batch the name of a built-in policy, such as "optimal", to stand in for it'
        )
    final_policy = "optimal" if reroute else policy
    if plain is not instance:
        check_blocks(instance.warehouse)
    for used in (policy, final_policy):
        check_request(instance.warehouse, used, start, end, minimise)
    load_limits(plain)
    minimise = minimise if instance.crew is None else "duration"
    seconds = math.inf if time_limit is None else number(time_limit, "time_limit", at_least=0)
    if time_limit is None and iterations is None and METHODS[method].searches:
        seconds = DEFAULT_TIME_LIMIT
    iteration_limit = (
        math.inf if iterations is None else whole_number(iterations, "iterations", at_least=1, at_most=2**62)
    )
    seed = whole_number(seed, "seed")
    threads = whole_number(threads, "threads", at_least=1, at_most=MAX_THREADS)
    check_progress(progress)
    if ils is not None and not isinstance(ils, IlsSettings):
        raise InputError(f"ils must be a pickroute.IlsSettings, not {ils!r}")
    given = warm_start.batches if isinstance(warm_start, Plan) else warm_start
    batches = None if given is None else checked_batches(plain, given)
    checked_start = replace(warm_start, batches=batches) if isinstance(warm_start, Plan) and batches else batches
    if instance.orders == 0:
        picks = None if plain is instance else as_picks([])
        return with_schedule(plain, Plan([], [], 0.0, 0.0, 0.0, True, 0, "proof", picks=picks), [])

    settings: list[object] = [candidate for candidate in [ils] if isinstance(candidate, METHODS[method].settings or ())]
    job = Job(method, settings, policy, final_policy, start, end, minimise, new_generator(seed), threads)
    # Before Ctrl-C is taken over: there is no plan to keep yet, so it must end a long compilation at once.
    compile_together(batch_steps(method, (policy, final_policy), has_due_times=instance.due is not None))
    budget = Budget(seconds, iteration_limit)
    with set_by_ctrl_c(budget.interrupt):
        if isinstance(instance, ScatteredInstance):
            plan = batch_from_stock(job, instance, budget, checked_start, progress)
        else:
            plan = job.solve(instance, budget, checked_start, progress)
    return replace(plan, overrun=overrun(budget.seconds, seconds))
