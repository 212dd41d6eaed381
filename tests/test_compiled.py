import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import polylib

CODE = """
import polylib
from polylib.exact import scalar
polylib.thresholds(polylib.load_polymerase("t7"), polylib.Pool(dATP=1), {"T": 1})
print(polylib.__file__, len(scalar._coefficients.stats.cache_hits))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
@pytest.mark.parametrize(
    ("cache", "hits"), [("cache", ["0", "1"]), ("polylib/__pycache__/cache", ["0", "0"])]
)
def test_a_read_only_package_caches_in_the_users_folder_or_works_without(tmp_path, cache, hits):
    package = tmp_path / "polylib"
    shutil.copytree(Path(polylib.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for source in list(package.rglob("__init__.py")):
        source.with_name("__pycache__").touch()  # a file in the way stops even root from writing there
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / cache), "NUMBA_CACHE_DIR": ""}
    for expected in hits:
        printed = subprocess.check_output(
            [sys.executable, "-c", CODE], cwd=tmp_path, env=environment, text=True
        )
        assert printed.split() == [str(package / "__init__.py"), expected]
