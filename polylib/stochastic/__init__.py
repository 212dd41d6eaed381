"""Gillespie's algorithm. It shares the rates with the exact solution, and none of its mathematics."""
