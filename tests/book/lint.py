"""Run ruff on the code cells of the book's pages, or of those named: python -m tests.book.lint [PAGE]..."""

import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from polylib.publish.sources import read_notebook

ROOT = Path(__file__).parents[2]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for page in [Path(name).resolve() for name in sys.argv[1:]] or (ROOT / "book").rglob("*.md"):
            if notebook := read_notebook(page):
                copy = Path(folder, page.relative_to(ROOT)).with_suffix(".ipynb")
                copy.parent.mkdir(parents=True, exist_ok=True)
                nbformat.write(notebook, copy)
        ruff = [sys.executable, "-m", "ruff", "check", "--no-cache", "--config", ROOT / "pyproject.toml"]
        sys.exit(subprocess.run(ruff, cwd=folder).returncode)
