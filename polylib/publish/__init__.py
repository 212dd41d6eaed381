"""Turns the book's sources into results and a site. Pages import only `authoring` and `plots`."""
