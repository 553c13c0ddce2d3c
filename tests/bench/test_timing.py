"""The correction of times for the machine's speed, on a clock that only the test advances."""

from types import SimpleNamespace

import pytest

from bench import timing
from bench.reference import GENERAL_CODE, LANE_CODE


@pytest.mark.parametrize("seconds", [0.001, 0.5])
@pytest.mark.parametrize(
    ("like", "slowdown"), [(GENERAL_CODE, (2 * 8) ** (1 / 2)), (LANE_CODE, (2 * 8 * 4) ** (1 / 3))]
)
def test_a_slow_machine_cancels_out_and_slow_code_does_not(monkeypatch, seconds, like, slowdown):
    now = [0.0]

    def work(factor):
        return timing.Case(lambda: now.append(now[-1] + seconds * factor * slowdown), 10, like)

    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: now[-1]))
    monkeypatch.setattr(timing, "usual_times", lambda: [0.01, 0.01, 0.01])
    monkeypatch.setattr(timing, "reference_times", lambda: [0.02, 0.08, 0.04])
    times = timing.timed({"before": work(1), "after": work(1.3)}, 1)
    assert times["before"] == pytest.approx([seconds / 10] * timing.SAMPLES)
    assert times["after"] == pytest.approx([1.3 * seconds / 10] * timing.SAMPLES)
