"""Ratios of speed, each measured side by side in one run: `make bench`."""
