"""Each figure beside its baseline, from one run. docs/performance.md explains the rows."""
