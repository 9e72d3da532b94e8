"""Defaults that the command line shows without importing the numerics."""

TRUNK_CONDUCTIVITY = 0.21  # S/m (Table 3.1)
