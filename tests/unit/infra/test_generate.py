import re

import pytest
import yaml

from infra.template.generate import OUTPUT, TABLE, render

ROWS = yaml.safe_load(TABLE.read_bytes())
NEW = {"name": "price_feed", "description": "An invented function", "timeout": 50, "memory": 512}


def logical_ids(template):
    return set(re.findall(r"^  (\w+):$", template, re.MULTILINE))


def test_the_committed_template_is_current():
    assert OUTPUT.read_text(encoding="utf-8") == render(ROWS), "Run `make template`"


def test_one_row_adds_a_function_with_all_that_it_needs():
    template = render([*ROWS, {**NEW, "queue": {"signalled_by": ["operator"]}}])

    parts = ("Function", "Role", "Rule", "Queue", "DeadLetters", "DeadLettersAlarm")
    assert logical_ids(template) - logical_ids(render(ROWS)) == {f"PriceFeed{part}" for part in parts}
    assert "- prefix: signals/operator/price_feed/\n" in template
    assert "VisibilityTimeout: 300\n" in template
    # EventBridge and dispatch may send to its queue.
    assert "- !Ref PriceFeedQueue\n" in template
    assert "- !GetAtt PriceFeedQueue.Arn\n" in template


def test_a_row_with_no_queue_and_no_rights_of_its_own_has_no_empty_policy():
    template = render([*ROWS, NEW])

    assert logical_ids(template) - logical_ids(render(ROWS)) == {"PriceFeedFunction", "PriceFeedRole"}
    assert template.count("PolicyName: own") == render(ROWS).count("PolicyName: own")


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ({"name": "ingest"}, "ingest has 2 rows"),
        ({"queue": {"signalled_by": ["calculaton"]}}, "signalled by calculaton"),
        ({"writes_item": ["DATA"]}, "writes_item"),
    ],
)
def test_a_mistake_in_a_row_is_refused(mistake, named):
    with pytest.raises(ValueError, match=named):
        render([*ROWS, NEW | mistake])
