from tests.integration.live.conftest import live, memory  # noqa: F401
