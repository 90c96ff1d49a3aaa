"""Speed and interval coverage. Run scripts/benchmark; docs/reference has the figures."""
