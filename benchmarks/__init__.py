"""Speed and memory, as ratios against a peer in the same run. docs/benchmarks.md says how to run each."""

import os

# One thread a side. This must precede the first import of numpy.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
