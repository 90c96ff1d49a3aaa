"""Speed and interval coverage. Run scripts/benchmark; docs/performance.md has the figures."""
