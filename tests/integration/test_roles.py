"""The check of roles that every integration test gets can itself fail."""

from tests.integration.roles import DENIED, check_call


def test_a_call_beyond_a_role_is_noted():
    check_call("ingest", "PutObject", {"Bucket": "b", "Key": "data/prices"}, "b")
    check_call("ingest", "PutItem", {"TableName": "t", "Item": {"pk": {"S": "FILE#1"}}}, "b")
    assert not DENIED

    check_call("fetch", "PutObject", {"Bucket": "b", "Key": "inbox/decisions.csv"}, "b")
    check_call("fetch", "Query", {"TableName": "t", "IndexName": "due"}, "b")
    head = {"Put": {"TableName": "t", "Item": {"pk": {"S": "HEAD#trio"}}}}
    check_call("ingest", "TransactWriteItems", {"TransactItems": [head]}, "b")
    assert sorted(DENIED) == [
        ("fetch", "dynamodb:Query", "Table.Arn/index/due", ""),
        ("fetch", "s3:PutObject", "Bucket.Arn/inbox/decisions.csv", ""),
        ("ingest", "dynamodb:PutItem", "Table.Arn", "HEAD#trio"),
    ]
    DENIED.clear()
