"""The benchmark suite: `make bench`, or `make bench BENCH="loop --data DIR"`."""
