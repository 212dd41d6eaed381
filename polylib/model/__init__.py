"""A polymerase, a pool and a template, and the rates that they define."""
