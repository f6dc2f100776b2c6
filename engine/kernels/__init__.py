"""Numba kernels: arrays in, arrays out."""

import os

# GNU OpenMP's idle threads spin for milliseconds. If another program wants a core meanwhile, two threads become several
# times slower than one. This much still bridges the gap between two kernels. It is read when the first one starts.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ.setdefault("GOMP_SPINCOUNT", "5000")
