from pathlib import Path

import pytest

from indexmill.authoring.loading import load_family
from indexmill.errors import InvalidInput


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Saves text or bytes as mine.yaml in an empty folder, and reads that."""
    monkeypatch.chdir(tmp_path)

    def load(content):
        Path("mine.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_family("mine.yaml").main

    return load


@pytest.fixture
def problems(load):
    def problems(content):
        with pytest.raises(InvalidInput) as refusal:
            load(content)
        return refusal.value.problems

    return problems
