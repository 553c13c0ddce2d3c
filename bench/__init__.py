"""The asv benchmarks. `scripts/bench` runs them across commits; see docs/performance.md."""
