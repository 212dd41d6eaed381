import re
from pathlib import Path

import polylib


def test_every_public_name_is_on_the_api_page():
    page = (Path(__file__).parents[2] / "book/manual/api.md").read_text(encoding="utf-8")
    assert set(polylib.__all__) <= set(re.findall(r"\.\. auto\w+:: (\w+)", page))
