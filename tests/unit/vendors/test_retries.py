import pytest

from indexmill.live.publication.delivery import retry_delay
from indexmill.vendors.transport import Unavailable


@pytest.mark.parametrize(
    ("failures", "retry_after", "least", "most"),
    [
        (1, None, 5, 10),
        (2, None, 10, 20),
        (7, None, 320, 640),
        (100_000, None, 450, 900),
        (1, 3600, 3600, 3960),
        (9, 0, 1, 1.1),
        (1, float("inf"), 86_400, 95_040),
    ],
)
def test_the_wait_doubles_with_jitter_unless_the_vendor_names_one(failures, retry_after, least, most):
    delays = {retry_delay(failures, retry_after) for _ in range(50)}
    assert len(delays) > 1
    assert least <= min(delays) and max(delays) <= most


def test_what_a_server_says_is_kept_short_and_plain():
    assert str(Unavailable("disk\x1b[2J\nfull" + "!" * 10_000)) == "disk [2J full" + "!" * 287
