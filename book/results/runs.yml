# Each run: the name of its outputs -> its notebook and parameters. See book/manual/contributing.md.
