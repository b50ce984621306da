"""OpenSSH's own server on a loopback port, with a configuration and keys of its own. It serves only SFTP."""

import os
import pwd
import shutil
import socket
import subprocess
import time
from pathlib import Path

from indexmill.vendors.transports.sftp import Sftp
from tests.vendor_servers import public, ssh_key


def _is_locked_root():
    """Without PAM, which only root can use, sshd refuses even the key of an account whose password is locked."""
    if os.geteuid() != 0:
        return False
    status = subprocess.run(["passwd", "--status", "root"], capture_output=True, text=True).stdout
    return status.split()[1:2] == ["L"]


class OpenSsh:
    """Lets the current user sign in with `client_key`. `folder` is there to be written to or read from.

    `denied` names the requests that `sftp-server -P` refuses. `settings` are further lines of sshd_config.
    """

    def __init__(self, root: Path, denied=(), **settings):
        self.root, self.folder = root, root / "incoming"
        self.folder.mkdir(parents=True)
        self.user = pwd.getpwuid(os.geteuid()).pw_name
        self.client_key, accepted = ssh_key()
        self.authorize(public(accepted))
        private, host_key = ssh_key()
        self.host_key = public(host_key)
        (root / "host_key").touch(0o600)
        (root / "host_key").write_text(private)
        self._settings = {
            "HostKey": f'"{root}/host_key"',
            "AuthorizedKeysFile": f'"{root}/authorized_keys"',
            "PidFile": "none",
            "StrictModes": "no",
            "UsePAM": "yes" if _is_locked_root() else "no",
            "AuthenticationMethods": "publickey",
            "DisableForwarding": "yes",
            "PermitUserRC": "no",
            "Subsystem": "sftp internal-sftp",
            # sftp-server, built into sshd, so that it needs no path and no login shell.
            "ForceCommand": "internal-sftp" + (f" -P {','.join(denied)}" if denied else ""),
        } | settings

    def __enter__(self):
        sshd = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
        assert sshd, "OpenSSH's sshd is not installed. On Debian or Ubuntu, run .ci/install-sshd."
        if os.geteuid() == 0:
            # As root, sshd needs this empty folder, which its service would make.
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
        # Another process may take the free port before sshd does.
        for _ in range(3):
            if self._start(Path(sshd).absolute()):
                return self
        raise AssertionError(f"sshd did not start:\n{self.log()}")

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def authorize(self, public_key):
        with (self.root / "authorized_keys").open("a") as file:
            file.write(f"{public_key}\n")

    def destination(self, **changes):
        fields = {"folder": str(self.folder), "host_key": self.host_key, **changes}
        return Sftp(host="127.0.0.1", port=self.port, user=self.user, **fields)

    def files(self):
        found = (path for path in self.folder.rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in found}

    def log(self):
        return (self.root / "sshd.log").read_text()

    def _start(self, sshd):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        settings = self._settings | {"ListenAddress": f"127.0.0.1:{self.port}"}
        config = self.root / "sshd_config"
        config.write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
        with (self.root / "sshd.log").open("w") as log:
            command = [sshd, "-D", "-e", "-f", config]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        gives_up = time.monotonic() + 30
        while self._process.poll() is None and time.monotonic() < gives_up:
            if "Server listening" in self.log():
                return True
            time.sleep(0.01)
        self.__exit__()
        return False
