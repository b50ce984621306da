"""Invented messages, and what a set of them amounts to."""

from pathlib import Path

from indexmill.feeds.delivery import read_alone
from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.message_actions import open_events, with_message_actions
from indexmill.market.tables import blank

SAMPLES = Path(__file__).parent / "samples"
SHARE, OTHER, RIGHTS = "USMADE000029", "USMADE000094", "USMADE000300"
TERMS = ("type", "ex_date", "amount", "currency", "ratio", "price", "other")


def sample(name, *changes):
    """The file `made-NAME`, with each old text replaced by the new one that follows it."""
    (path,) = SAMPLES.glob(f"made-{name}*")
    text = path.read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def block(name, *lines):
    return "\n".join([f":16R:{name}", *filter(None, lines), f":16S:{name}"])


def option(code, *lines, default="Y"):
    return block("CAOPTN", ":13A::CAON//001", f":22F::CAOP//{code}", f":17B::DFLT//{default}", *lines)


def cash(*lines, direction="CRED"):
    return block("CASHMOVE", f":22H::CRDB//{direction}", *lines)


def shares(ratio, isin=SHARE):
    return block("SECMOVE", ":22H::CRDB//CRED", f":35B:ISIN {isin}", f":92D::{ratio}")


def mt564(event, *blocks, function="NEWM", at="20240301090000", status="COMP", ex="20240306", **given):
    event_id, isin, sender = given.get("id", "E1"), given.get("isin", SHARE), given.get("sender", "CUSTGB20")
    general = block(
        "GENL",
        f":20C::CORP//{event_id}",
        f":20C::SEME//{given.get('reference', function + (at or ''))}",
        f":23G:{function}",
        f":22F::CAEV//{event}",
        at and f":98{'A' if len(at) == 8 else 'E'}::PREP//{at}",
        f":25D::PROC//{status}",
        given.get("previous") and block("LINK", f":20C::PREV//{given['previous']}"),
    )
    details = block("CADETL", ex and f":98{'B' if ex == 'UKWN' else 'A'}::XDTE//{ex}", given.get("details"))
    body = "\n".join([general, block("USECU", f":35B:ISIN {isin}"), details, *blocks])
    return f"{{1:F01{sender}AXXX0000000000}}{{2:I564TESTDE20XXXXN}}{{4:\n{body}\n-}}" if sender else f"{body}\n"


def dividend(amount="1,", **given):
    return mt564("DVCA", option("CASH", cash(f":92F::GRSS//USD{amount}")), **given)


def cancellation(**given):
    return mt564("DVCA", **{"function": "CANC", "ex": None, "at": "20240304090000"} | given)


def read(text):
    (table,) = read_alone("mail.txt", text if isinstance(text, bytes) else text.encode())
    return table


def outcome(*texts):
    """The terms of each action that stands after these files, and what is said of the events that wait."""
    messages = stack("messages", [read(text).rows for text in texts])
    actions = with_message_actions(blank("actions"), messages)
    standing = actions[actions["status"].isna()].astype({"ex_date": "str"})
    terms = [tuple(value for value in row if value == value) for row in standing[list(TERMS)].to_numpy().tolist()]
    return terms, " ".join(each.problem.cause for each in open_events(messages, actions, None))
