"""`batch`: validate, run a method within its limits, and route the batches."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module

import numpy as np

from pickroute.batching.chance import new_dice
from pickroute.batching.pricing import make_pricer
from pickroute.batching.registry import METHODS
from pickroute.batching.run import Run, grouped
from pickroute.batching.settings import IlsSettings, Progress
from pickroute.model import InputError, Instance, Plan, Point, Warehouse
from pickroute.model.batches import batch_picks, checked_batches, load_limit
from pickroute.model.checks import check_progress, number, one_of, whole_number
from pickroute.model.instance import check_instance
from pickroute.routing.frame import End, Frame, Minimise, make_frame
from pickroute.routing.lengths import relative_work
from pickroute.routing.routes import routes_in

DEFAULT_TIME_LIMIT = 10.0

# Kernels return to Python after about this much work, in units of one subaisle in lanes: some 10 ms.
_SLICE = 1_000_000
_SLOW_SLICE = 50  # candidates in that time
# For the time that routing the final batches takes: the overhead of one call, and the cost of building the results.
_CALL_SECONDS, _SECONDS_PER_LINE = 2e-4, 1e-6


def batch(
    instance: Instance,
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
) -> Plan:
    """Group the instance's orders into batches that fit the cart, with the least total travel under `policy`.

    Ctrl-C ends the search and returns the best plan so far, with `stopped == "interrupt"`.

    Args:
        time_limit: in seconds, compilation apart. Without either limit, `ils` and `best` get 10 s.
        iterations: stop after this many. With a seed and no time limit, that gives the same plan on every run.
        start, end, minimise: as in `route`, for every tour.
        warm_start: a plan, or lists of order indices, to start from. The result is never worse.
        progress: called about ten times a second, and at the end.
        reroute: route the final batches optimally, whichever policy they were formed under.
        ils: the parameters of that method.
    """
    check_instance(instance)
    method = one_of(method, METHODS, "method")
    frame = make_frame(instance.warehouse, policy, minimise, start, end, instance.y)
    final_frame = make_frame(instance.warehouse, "optimal", minimise, start, end, instance.y) if reroute else frame
    load_limit(instance)
    seconds = math.inf if time_limit is None else number(time_limit, "time_limit", at_least=0)
    if time_limit is None and iterations is None and METHODS[method].searches:
        seconds = DEFAULT_TIME_LIMIT
    rounds = math.inf if iterations is None else whole_number(iterations, "iterations", at_least=1, at_most=2**62)
    seed = whole_number(seed, "seed")
    check_progress(progress)
    if ils is not None and not isinstance(ils, IlsSettings):
        raise InputError(f"ils must be a pickroute.IlsSettings, not {ils!r}")
    given = warm_start.batches if isinstance(warm_start, Plan) else warm_start
    first_batches = None if given is None else checked_batches(instance, given)
    if instance.orders == 0:
        return Plan([], [], 0.0, 0.0, 0.0, True, 0, "proof")

    _compile(method)
    run = new_run(instance, frame, seed)
    reserve = _time_for_routes(instance, final_frame) if seconds < math.inf else 0.0
    if (
        method == "best"
        and run.slice_size < _SLOW_SLICE
        and frame.policy.sweeps
        and not instance.warehouse.closed_at_rear
    ):
        run.stand_in = new_run(
            instance, make_frame(instance.warehouse, "combined", minimise, start, end, instance.y), seed
        )
    run.tours_join = frame.policy.exact and frame.is_depot_tour
    run.ils, run.iteration_limit, run.progress = ils or IlsSettings(), rounds, progress
    run.time_limit, run.started = seconds - min(reserve, seconds / 2), time.perf_counter()
    with _stop_on_interrupt(run):
        if first_batches is not None:
            labels = np.empty(instance.orders, np.int64)
            for label, orders in enumerate(first_batches):
                labels[orders] = label
            run.offer(labels)
        import_module(f"pickroute.batching.methods.{METHODS[method].module}").solve(run)
        run.report()
        rerouted = frame.policy_name != final_frame.policy_name
        if rerouted and first_batches is not None:
            # Batches that are better under the policy may be worse once both are routed optimally.
            final = new_run(instance, final_frame, seed)
            for candidate in (run.labels, labels):
                final.offer(candidate)
            run.labels = final.labels
        return _plan(instance, run, final_frame, keeps_bound=not rerouted)


def new_run(instance: Instance, frame: Frame, seed: int) -> Run:
    """A run without limits. Making it compiles what the policy needs."""
    pricer, limit = make_pricer(frame, instance), load_limit(instance)
    mean_size = float(instance.sizes.mean())
    lines_per_batch = len(instance.y) * min(limit / mean_size / instance.orders, 1) if mean_size else len(instance.y)
    work = relative_work(frame) + lines_per_batch * (0.3 if pricer.meter.lattice.words else 4)
    # Clearing the aisle first may force a detour that a further pick would spare.
    monotone = frame.policy_name == "optimal" or (frame.policy.exact and frame.start is None)
    return Run(pricer, instance.sizes.copy(), limit, monotone, math.ceil(_SLICE / work), new_dice(seed), IlsSettings())


@cache
def _compile(method: str) -> None:
    """Solve a small instance once, so that no time limit pays for compiling or loading the method's kernels."""
    lines = np.arange(24)
    instance = Instance(Warehouse.grid(4), lines[::2], lines[:-2] * 7 % 4, lines[:-2] * 11 % 25 + 1.0, capacity=8)
    run = new_run(instance, make_frame(instance.warehouse, "optimal", "length", None, None, instance.y), 0)
    run.iteration_limit = 50
    module = import_module(f"pickroute.batching.methods.{METHODS[method].module}")
    getattr(module, "rehearse", module.solve)(run)


def _time_for_routes(instance: Instance, frame: Frame) -> float:
    """Compile the routing of the final batches, and estimate how long pricing and routing them will take."""
    batches = min(math.ceil(1.2 * instance.sizes.sum() / load_limit(instance)) + 1, instance.orders)
    sample = batch_picks(instance, [list(range(instance.orders // batches))])
    routes_in(frame, *batch_picks(instance, [[]]))
    began = time.perf_counter()
    routes_in(frame, *sample)
    return max(time.perf_counter() - began - _CALL_SECONDS, 0.0) * 2 * batches + _SECONDS_PER_LINE * len(instance.y)


def _plan(instance: Instance, run: Run, frame: Frame, keeps_bound: bool) -> Plan:
    starts, members = grouped(run.labels)
    batches = sorted(group.tolist() for group in np.split(members, starts[1:-1]))
    routes = routes_in(frame, *batch_picks(instance, batches))
    length, duration = math.fsum(r.length for r in routes), math.fsum(r.duration for r in routes)
    proven, bound = run.is_proven and keeps_bound, run.bound if keeps_bound else None
    if proven:
        bound = length if frame.minimise == "length" else duration
    stopped = "interrupt" if run.interrupted else "proof" if proven else run.cut_short or "finished"
    return Plan(batches, routes, length, duration, bound, proven, run.iterations, stopped)


@contextmanager
def _stop_on_interrupt(run: Run) -> Iterator[None]:
    """Let the first Ctrl-C end the run in good order, and a second one raise. A program's own handler is left alone."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(number: int, frame: object) -> None:
        run.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
