import pytest
from hypothesis import given
from hypothesis import strategies as st

from indexmill.vendors.messages import message_id
from indexmill.vendors.transports import parse_destination
from indexmill.vendors.transports.s3 import S3
from indexmill.vendors.vendor import Vendor
from tests.unit.vendors.examples import files, level
from tests.vendor_servers import public, ssh_key

HOST_KEY = public(ssh_key()[1])


@pytest.mark.parametrize(
    ("address", "options", "cause"),
    [
        ("http://vendor.example/hook", {}, "only on loopback"),
        ("http://127.0.0.1.vendor.example/", {}, "only on loopback"),
        ("http://127.0.0.1@vendor.example/", {}, "only on loopback"),
        ("https://user:hunter2@vendor.example/", {}, "must not hold a user or a password"),
        ("https://vendor.example/a b", {}, "percent-encode"),
        ("https:///hook", {}, "must look like"),
        ("vendor.example/hook", {}, "must start with"),
        ("sftp://user:hunter2@vendor.example/", {"host_key": HOST_KEY}, "signs in with a key"),
        ("sftp://vendor.example/", {"host_key": HOST_KEY}, "USER@HOST"),
        ("sftp://user@vendor.example/", {}, "to be pinned"),
        ("sftp://user@vendor.example/", {"host_key": "ssh-ed25519 AAAA"}, "not such a key"),
        ("s3://Bad_Bucket/x", {}, "3 to 63 small letters"),
        ("s3://bucket/x", {"host_key": HOST_KEY}, "only for an sftp"),
    ],
)
def test_a_bad_address_is_refused_with_its_cause(address, options, cause):
    with pytest.raises(ValueError, match=cause) as error:
        parse_destination(address, **options)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(("path", "folder"), [("", "."), ("/in/box", "/in/box"), ("/~/in%20box", "in box")])
def test_an_sftp_folder_is_absolute_unless_it_starts_at_home(path, folder):
    destination = parse_destination(f"sftp://user@vendor.example{path}", host_key=f"vendor.example {HOST_KEY} note")
    assert (destination.folder, destination.port, destination.host_key) == (folder, 22, HOST_KEY)


def test_a_token_in_the_query_is_not_shown():
    assert parse_destination("https://vendor.example/in?token=abc").address == "https://vendor.example/in"


def test_a_vendor_gets_only_its_own_indices_and_kinds():
    vendor = Vendor(name="acme", destination=S3(bucket="acme"), indices=("DEMO", "banks"), kinds=("levels",))
    assert vendor.wants("demo", level("DEMO"))
    assert vendor.wants("banks", level("ANY"))
    assert not vendor.wants("demo", level("DEMON"))
    assert not vendor.wants("demo", files())


def test_intraday_levels_need_an_endpoint():
    with pytest.raises(ValueError, match="only to an HTTPS endpoint"):
        Vendor(name="acme", destination=S3(bucket="acme"), kinds=("intraday",))


@given(*[st.lists(st.text("a_~.-5F/é", max_size=3), min_size=1, max_size=2)] * 2)
def test_different_things_never_share_an_id(one, other):
    assert (message_id(*one) == message_id(*other)) == (one == other)
