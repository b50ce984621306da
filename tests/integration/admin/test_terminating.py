"""`decide terminate`, as an operator types it."""

import pytest

from tests.integration.live.world import LIVE, hedged, market

pytestmark = pytest.mark.moto_only


def test_it_warns_of_overlays_and_of_a_later_date_that_changes_nothing(live, type_in):
    live.launch(hedged(), LIVE, market())
    command = "decide terminate --index triog --who me --why unused --date"
    assert "warning: cad is built on TRIOG" in type_in(f"{command} 2024-03-20 --announcement 'Use TRIOP.'")
    assert "first withdraw that one with --cancel" in type_in(f"{command} 2024-03-27")
    assert "TRIOG ends on 2024-03-20." in type_in("status")
    assert "for a termination" in type_in("decide disruption --date 2024-03-20 --who me --why x --announcement y", 2)
