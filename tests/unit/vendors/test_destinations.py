import json
import subprocess
import sys
from typing import Literal

import pytest
from typer.testing import CliRunner

from indexmill.cli.vendors import app
from indexmill.vendors.destination import Destination
from indexmill.vendors.transports import DESTINATIONS
from indexmill.vendors.vendor import Vendor
from tests.vendor_servers import public, ssh_key

STORED = {
    "https": {"url": "https://vendor.example/in", "ca": None},
    "sftp": {"host": "vendor.example", "port": 22, "user": "us", "folder": ".", "host_key": public(ssh_key()[1])},
    "s3": {"bucket": "acme", "prefix": "in", "account": "123456789012"},
}


@pytest.mark.parametrize("name", STORED)
def test_a_stored_vendor_loads_and_is_written_back_byte_for_byte(name):
    destination = {"type": name, **STORED[name]}
    fields = {"format": 1, "name": "acme", "destination": destination, "indices": [], "kinds": ["levels"]}
    stored = json.dumps(fields | {"changed": None}, separators=(",", ":"))
    vendor = Vendor.model_validate_json(stored)
    assert vendor.destination.address.startswith(f"{name}://")
    assert vendor.model_dump_json() == stored


def test_a_destination_that_lacks_a_piece_cannot_be_defined():
    with pytest.raises(TypeError, match=r"Ftp lacks .*'check_secret'.*'open'.*'takes_intraday'"):

        class Ftp(Destination):
            schemes = ("ftp",)
            type: Literal["ftp"] = "ftp"


def test_no_two_destinations_share_a_scheme():
    schemes = [scheme for each in DESTINATIONS for scheme in each.schemes]
    assert len(schemes) == len(set(schemes))


def test_the_help_gives_every_form_of_address():
    shown = CliRunner().invoke(app, ["vendors", "add", "--help"], env={"COLUMNS": "200"}).output
    assert all(each.address_form in shown for each in DESTINATIONS)


def test_the_intraday_function_reads_an_sftp_vendor_without_paramiko():
    """Its bundle leaves paramiko out."""
    vendor = json.dumps({"name": "acme", "destination": {"type": "sftp", **STORED["sftp"]}})
    script = (
        "import sys; sys.modules['paramiko'] = None; import indexmill.live.publication.broadcast;"
        "from indexmill.vendors.vendor import Vendor; Vendor.model_validate_json(sys.argv[1])"
    )
    subprocess.run([sys.executable, "-c", script, vendor], check=True)
