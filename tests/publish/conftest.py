import pytest

from tests.publish import tiny_book


@pytest.fixture
def tiny(tmp_path):
    return tiny_book.make(tmp_path / "tiny")
