"""Calls the api function as the gateway does, and holds every answer against the OpenAPI document."""

import json
import re
from urllib.parse import parse_qsl, urlsplit

from jsonschema import Draft202012Validator

from functions.api.handler import handler
from indexmill.live.api.routes import openapi_document
from tests.template import ROOT


def sample_event():
    return json.loads((ROOT / "events" / "api.json").read_text())


def request(url):
    event, parts = sample_event(), urlsplit(url)
    event["rawPath"] = event["requestContext"]["http"]["path"] = parts.path
    event["rawQueryString"] = parts.query
    del event["queryStringParameters"]
    return event | ({"queryStringParameters": dict(parse_qsl(parts.query, True))} if parts.query else {})


def call(aws, event, status=200):
    reply = handler(event, aws.context("api"))
    assert (reply["statusCode"], reply["headers"]["Content-Type"]) == (status, "application/json"), reply["body"]
    body, document = json.loads(reply["body"]), json.loads(openapi_document())
    for path, methods in document["paths"].items():
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", path), event["rawPath"]):
            schema = methods["get"]["responses"][str(status)]["content"]["application/json"]["schema"]
            Draft202012Validator(schema | {"components": document["components"]}).validate(body)
    return body


def get(aws, url, status=200):
    return call(aws, request(url), status)


def pages(aws, url, field):
    page = get(aws, url)
    yield page[field]
    while page["next"]:
        page = get(aws, f"{url}&after={page['next']}")
        yield page[field]
