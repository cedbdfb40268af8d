"""What operators put in front of a service: nginx, PgBouncer and TLS. Private, and on free loopback ports."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.reference import unavailable
from tests.servers import Process, free_port, until


def _installed(program, package):
    found = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    return found or unavailable(f"{program} is not installed: apt-get install {package}")


def certificate(folder, name="IP:127.0.0.1"):
    """The files of a certificate that is its own authority, and of its key."""
    stem = Path(folder) / name.replace(":", "-")
    files = Path(f"{stem}.pem"), Path(f"{stem}.key")
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    named = ["-addext", f"subjectAltName={name}", "-out", files[0], "-keyout", files[1]]
    subprocess.run(
        [_installed("openssl", "openssl"), *command.split(), *named], check=True, capture_output=True
    )
    return files


class _Front(Process):
    def __enter__(self):
        def listening():
            assert self.running, self.output()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        self.start()
        until(listening)
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.log.parent)


class Nginx(_Front):
    def __init__(self, locations):
        program, self.port = _installed("nginx", "nginx-light"), free_port()
        folder = Path(tempfile.mkdtemp(prefix="tailcast-nginx-"))
        self.certificate, key = certificate(folder)
        self.url = f"https://127.0.0.1:{self.port}"
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        (folder / "nginx.conf").write_text(
            f"""daemon off; master_process off; pid {folder}/pid; events {{}}
            http {{
                access_log off; {" ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)}
                server {{
                    listen 127.0.0.1:{self.port} ssl; ssl_certificate {self.certificate}; ssl_certificate_key {key};
                    {locations}
                }}
            }}"""
        )
        super().__init__([program, "-p", folder, "-e", "stderr", "-c", folder / "nginx.conf"], folder / "log")


class PgBouncer(_Front):
    """In transaction mode, and handing out its server connections in turn, so that nothing sticks to one."""

    def __init__(self, postgres, **settings):
        program, self.port, self._behind = _installed("pgbouncer", "pgbouncer"), free_port(), postgres.port
        folder = Path(tempfile.mkdtemp(prefix="tailcast-pgbouncer-"))
        (folder / "users").write_text('"tailcast" ""\n')
        place = {"listen_addr": "127.0.0.1", "listen_port": self.port, "unix_socket_dir": ""}
        access = {"auth_type": "trust", "auth_file": folder / "users"}
        lines = {**place, **access, "pool_mode": "transaction", "server_round_robin": 1, **settings}
        (folder / "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\n"
            + "".join(f"{name} = {value}\n" for name, value in lines.items())
        )
        options = {}
        if os.geteuid() == 0:  # It refuses to run as root.
            shutil.chown(folder, "postgres")
            options["user"] = "postgres"
        super().__init__([program, folder / "ini"], folder / "log", **options)

    def before(self, url):
        return url.replace(f":{self._behind}/", f":{self.port}/")
