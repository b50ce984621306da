import json
import time
from datetime import UTC, date, datetime

from standardwebhooks import Webhook

from indexmill.emulator.receiver import Receiver
from indexmill.vendors.messages import Correction, History
from indexmill.vendors.signature import new_secret
from tests.unit.vendors.examples import DAY, KNOWN, level


def post(receiver, message, secret=None, age=0):
    """Signed by the Standard Webhooks library, so that the receiver is not checked against our own signing."""
    body, now = message.model_dump_json(), int(time.time()) - age
    signature = Webhook(secret or receiver.secret).sign(message.key, datetime.fromtimestamp(now, UTC), body)
    headers = {"webhook-id": message.key, "webhook-timestamp": str(now), "webhook-signature": signature}
    return receiver.answer(headers, body.encode())[0]


def correction(value, revision):
    fields = level().model_dump(exclude={"type"})
    return Correction(**fields | {"level": value, "revision": revision, "previous": "100.00", "cause": "a price"})


def test_the_newest_revision_stands_whatever_the_order(tmp_path):
    past = [{"date": date(2024, 2, 29), "level": "99.00"}]
    history = History(id="history", index="DEMO", date=date(2024, 2, 29), timestamp=KNOWN, currency="USD", levels=past)
    with Receiver(tmp_path / "received.jsonl") as receiver:
        assert [post(receiver, each) for each in (correction("101.00", 2), level(), history)] == [204] * 3
        assert receiver.levels() == [(date(2024, 2, 29), "DEMO", "99.00"), (DAY, "DEMO", "101.00")]
        post(receiver, correction(None, 3))
        assert receiver.levels() == [(date(2024, 2, 29), "DEMO", "99.00")]
    lines = (tmp_path / "received.jsonl").read_text().splitlines()
    assert [json.loads(line)["type"] for line in lines] == ["correction", "level", "history", "correction"]


def test_a_wrong_or_old_signature_is_turned_away():
    receiver = Receiver()
    assert (post(receiver, level(), secret=new_secret()), post(receiver, level(), age=600)) == (401, 401)
    assert (receiver.refused, receiver.messages()) == (2, [])


def test_a_repeat_is_harmless_but_a_revision_with_two_values_is_noticed():
    receiver = Receiver()
    post(receiver, level())
    post(receiver, level())
    assert receiver.conflicts == []
    post(receiver, level(value="100.01"))
    assert "DEMO on 2024-03-01, revision 1" in receiver.conflicts
