"""Sets each call that a function makes on the bucket and the table against its role in the template.

The in-memory store and moto enforce no roles, so a missing right would otherwise show only on a deployed stack.
"""

from fnmatch import fnmatchcase
from functools import cache

from tests.template import FUNCTIONS, properties

DENIED = set()
"""What AWS would have refused. A handler may catch an error, so each test looks here when it ends."""

_S3_ACTIONS = {"ListObjectsV2": "ListBucket", "ListObjectVersions": "ListBucketVersions", "HeadObject": "GetObject"}
_TRANSACTION_ACTIONS = {"Put": "PutItem", "Delete": "DeleteItem", "Update": "UpdateItem"}


def check_call(function, operation, params, bucket):
    DENIED.update((function, *right) for right in _rights(operation, params, bucket) if not allows(function, *right))


def allows(function, action, resource, key):
    """`key` is the partition key or the listed prefix, which a statement's condition may limit."""
    return any(
        action in actions
        and any(fnmatchcase(resource, each) for each in resources)
        and any(fnmatchcase(key, each) for each in keys)
        for actions, resources, keys in _grants(function)
    )


def _rights(operation, params, bucket):
    if "Bucket" in params:
        if params["Bucket"] == bucket:
            action = _S3_ACTIONS.get(operation, operation) + ("Version" if "VersionId" in params else "")
            resource = f"Bucket.Arn/{params['Key']}" if "Key" in params else "Bucket.Arn"
            yield f"s3:{action}", resource, params.get("Prefix", "")
    elif operation == "TransactWriteItems":
        for item in params["TransactItems"]:
            for kind, request in item.items():
                yield from _rights(_TRANSACTION_ACTIONS[kind], request, bucket)
    elif "TableName" in params or "RequestItems" in params:
        resource = f"Table.Arn/index/{params['IndexName']}" if "IndexName" in params else "Table.Arn"
        item = params.get("Item") or params.get("Key")
        yield f"dynamodb:{operation}", resource, item["pk"]["S"] if item else ""


@cache
def _grants(function):
    role = properties("AWS::IAM::Role")[FUNCTIONS[function]["Role"]["GetAtt"].removesuffix(".Arn")]
    managed = [properties("AWS::IAM::ManagedPolicy")[each["Ref"]] for each in role["ManagedPolicyArns"]]
    statements = [each for policy in (*managed, *role["Policies"]) for each in policy["PolicyDocument"]["Statement"]]
    grants = []
    for statement in (each for each in statements if each.get("Effect") == "Allow"):
        resources = [each.get("GetAtt") or each.get("Sub", "") for each in _listed(statement["Resource"])]
        resources = [each.replace("${", "").replace("}", "") for each in resources]
        keys = [
            key for test in statement.get("Condition", {}).values() for each in test.values() for key in _listed(each)
        ]
        grants.append((_listed(statement["Action"]), resources, keys or ["*"]))
    return grants


def _listed(value):
    return value if isinstance(value, list) else [value]
