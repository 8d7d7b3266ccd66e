"""Searches, thresholds, sweeps and the reproduction of the paper."""
