"""The demo's replay, in which a source brings the FX rates and a custodian's message brings a dividend."""

import threading
from collections.abc import Iterable
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any, Self

import pandas as pd

from indexmill.admin.sources import add_source, describe_source
from indexmill.admin.uploading import upload
from indexmill.emulator.plan import ReplayPlan
from indexmill.emulator.rehearsal import Rehearsal
from indexmill.emulator.replay import Replay
from indexmill.store.sources import all_progress

_SOURCE = "invented-fx"
_ISIN = "USMADE000029"
_MT564 = """\
{{1:F01CUSTGB20AXXX0000000000}}{{2:I564DEMODE20XXXXN}}{{4:
:16R:GENL
:20C::CORP//DEMO1
:20C::SEME//DEMO1NEW
:23G:NEWM
:22F::CAEV//DVCA
:22F::CAMV//MAND
:98A::PREP//{announced:%Y%m%d}
:25D::PROC//COMP
:16S:GENL
:16R:USECU
:35B:ISIN {isin}
AN INVENTED BANK
:16S:USECU
:16R:CADETL
:98A::ANOU//{announced:%Y%m%d}
:98A::XDTE//{ex_date:%Y%m%d}
:16S:CADETL
:16R:CAOPTN
:13A::CAON//001
:22F::CAOP//CASH
:17B::DFLT//Y
:16R:CASHMOVE
:22H::CRDB//CRED
:92F::GRSS//USD{amount}
:16S:CASHMOVE
:16S:CAOPTN
-}}
"""


class DemoReplay(Replay):
    """The rows are those of any replay, so the levels are too. Only the way in differs."""

    def __init__(self, stack: Rehearsal, plan: ReplayPlan) -> None:
        super().__init__(stack, plan)
        self._dividend = _largest_banks_dividend(plan)

    def __enter__(self) -> Self:
        self._server = _FxServer(self._plan.frames["fx"])
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def launch(self) -> None:
        """Also lists the bank's ISIN, and adds the source. It is due at the first close, which has a tick anyway."""
        identifiers = f"identifier,security\n{_ISIN},{self._dividend['security']}\n"
        self._sent += upload(self._stack.store, "identifiers.csv", identifiers.encode())
        super().launch()
        first = min(self._timetables, key=lambda each: each.close_at(self._plan.live_from))
        address = f"http://127.0.0.1:{self._server.server_port}/fx-{{date}}.csv"
        source = describe_source(
            _SOURCE, address, start=self._plan.live_from, at=first.close, timezone=first.timezone, days_back=0
        )
        add_source(self._stack.store, source)

    def describe(self) -> list[str]:
        (progress,) = all_progress(self._stack.store.table)
        security, day, amount = (self._dividend[name] for name in ("security", "ex_date", "amount"))
        announced = (each for each in self._stack.vendor.messages("announcement") if each.get("action"))
        notices = [each for each in announced if (each["securities"], each["date"]) == ([security], str(day.date()))]
        indices = ", ".join(sorted({each["index"] for each in notices}))
        return [
            f"Source:     `fetch` pulled {progress.files} files of FX rates from an HTTP server on this machine",
            f"MT564:      a message became {security}'s dividend of {amount:g} on {day.date()}, in {indices}",
        ]

    def _upload(self, tables: Iterable[tuple[str, pd.DataFrame]], label: str) -> None:
        left = []
        for table, rows in tables:
            if table == "actions" and self._dividend.name in rows.index:
                rows = rows.drop(index=self._dividend.name)
                terms = self._dividend.to_dict() | {"amount": str(self._dividend["amount"]).replace(".", ",")}
                message = _MT564.format_map(terms | {"isin": _ISIN})
                self._sent += upload(self._stack.store, "messages/custodian.fin", message.encode())
            if table != "fx" or label == "history":
                left.append((table, rows))
        super()._upload(left, label)


def _largest_banks_dividend(plan: ReplayPlan) -> "pd.Series[Any]":
    """Returns the largest company's dividend in dollars, among those announced and paid in the live days."""
    actions, securities, prices = (plan.frames[table] for table in ("actions", "securities", "prices"))
    listed = securities[securities["currency"] == "USD"].groupby("security")["shares"].last()
    worth = (listed * prices.groupby("security")["close"].last()).dropna()
    is_live = (actions["announced"] >= str(plan.live_from)) & (actions["ex_date"] <= str(plan.end))
    dividends = actions[is_live & (actions["type"] == "dividend") & actions["currency"].fillna("USD").eq("USD")]
    return dividends.iloc[int(dividends["security"].astype("str").map(worth).fillna(0).argmax())]


class _FxServer(HTTPServer):
    """Serves each day's rates on loopback, as /fx-2024-09-13.csv."""

    def __init__(self, fx: pd.DataFrame) -> None:
        super().__init__(("127.0.0.1", 0), _FxHandler)
        self.fx = fx[["date", "base", "quote", "spot", "forward_1m"]]


class _FxHandler(BaseHTTPRequestHandler):
    server: _FxServer

    def do_GET(self) -> None:
        day, fx = date.fromisoformat(self.path.removeprefix("/fx-").removesuffix(".csv")), self.server.fx
        body = fx[fx["date"] == str(day)].to_csv(index=False).encode()
        self.send_response(200)
        self.send_header("content-length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Prints nothing, where the base class prints a line for each request."""
