"""Seeded random problems, whose histories are held to an independent solver."""

import os

# Before NumPy loads: the systems are small, and idle BLAS threads spin.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
