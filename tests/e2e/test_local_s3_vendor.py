"""An S3 vendor, rehearsed on the local stack with nothing but the commands."""

import json
from functools import partial

import pytest

from indexmill.emulator import persistent


@pytest.mark.extra
def test_an_s3_vendor_gets_its_levels_and_files_also_after_a_restart(indexmill, tmp_path, monkeypatch):
    monkeypatch.setenv("INDEXMILL_LOCAL", str(tmp_path / "stack"))
    run = partial(indexmill, cwd=tmp_path)
    (tmp_path / "prices-1.csv").write_text("date,security,close\n2024-07-01,A,100\n2024-07-01,B,50\n")
    (tmp_path / "prices-2.csv").write_text("date,security,close\n2024-07-02,A,110\n2024-07-02,B,50\n")
    try:
        run("local", "up", "--no-schedules")
        added = run("vendors", "add", "lake", "s3://acme-inbound/indexmill", "--account", "111122223333", "--local")
        assert f"--endpoint-url {persistent.require().endpoint}" in added.stdout
        assert "lake took the test" in run("vendors", "test", "lake", "--local").stdout
        run("vendors", "add", "pond", "s3://other-inbound", "--kind", "levels")
        run("upload", "--local", "prices-1.csv")
        run("launch", "--local", "equal-weight")

        run("local", "down")
        run("local", "up", "--no-schedules")
        run("upload", "--local", "prices-2.csv")
        run("local", "tick", "2024-07-02T23:00-04:00")
        assert run("vendors", "list", "--local").stdout.count("up to date") == 2

        s3 = persistent.session().client("s3")
        path = "EQUAL/2024-07-02/messages/level_EQUAL_2024-07-02_r1.json"
        for bucket, key in (("acme-inbound", f"indexmill/{path}"), ("other-inbound", path)):
            # Half of 1000 rises by a tenth.
            assert json.load(s3.get_object(Bucket=bucket, Key=key)["Body"])["level"] == "1050.00"
        levels = s3.get_object(Bucket="acme-inbound", Key="indexmill/EQUAL/2024-07-02/close-r1/levels.csv")
        assert b",1050.00," in levels["Body"].read()
    finally:
        persistent.down()
