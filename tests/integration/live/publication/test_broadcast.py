from indexmill.live.publication.broadcast import Broadcast
from indexmill.store.alerts import read_alerts
from indexmill.vendors.messages import Intraday, message_id
from tests.integration.live.publication.logbook import FRIDAY, evening
from tests.vendor_servers import Unreliable


def tick(symbol):
    fields = {"index": symbol, "date": FRIDAY, "timestamp": evening(FRIDAY), "currency": "USD", "fresh_weight": 1}
    return "big-banks", Intraday(id=message_id("intraday", symbol), level="100.00", **fields)


def test_intraday_levels_reach_those_who_take_them_and_a_failing_vendor_alerts(function, vendor):
    with Unreliable() as screen, Unreliable() as down:
        function.add("screen", screen, kinds=["intraday"], indices=["TR"])
        function.add("down", down, kinds=["intraday"])
        down.fail()
        with Broadcast(function.store) as broadcast:
            broadcast.send([tick("PR"), tick("TR")])
    assert [message["index"] for message in screen.messages()] == ["TR"]
    assert vendor.messages() == []
    [alert] = read_alerts(function.store.table, "vendors")
    assert alert.text == "The vendor down has missed intraday levels: HTTP 503."


def test_a_slow_vendor_misses_what_has_waited_too_long_and_alerts(function, monkeypatch):
    with Unreliable() as slow:
        function.add("slow", slow, kinds=["intraday"])
        monkeypatch.setattr("indexmill.live.publication.broadcast.monotonic", lambda: 4 * len(slow.messages()))
        with Broadcast(function.store) as broadcast:
            broadcast.send([tick(f"I{number}") for number in range(20)])
    assert len(slow.messages()) == 8  # At four seconds each, the ninth would start after 32.
    [alert] = read_alerts(function.store.table, "vendors")
    assert "more slowly" in alert.text
