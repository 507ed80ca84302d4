"""The system's nginx on a free loopback port, with all of its files in one folder."""

import socket
import ssl
import subprocess
from contextlib import closing
from http.client import HTTPConnection, HTTPSConnection

from tests.support.commands import ROOT
from tests.support.servers import free_port
from tests.support.waiting import until
from tests.support.web import Reply

NAME = "plan.test"
"""Only ever sent as `Host`, or mapped to 127.0.0.1."""
KINDS = ("bare", "host without port", "shipped")

# What Debian's nginx.conf turns on, and otherwise the defaults.
_MAIN = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    sendfile on; tcp_nopush on; gzip on; access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    {site}
}}
"""


class Nginx:
    """In front of `upstream`: as it comes, at /; with `Host $host`, under a path; or as in deploy/."""

    def __init__(self, stage, program, folder, kind, upstream, settings=""):
        self.folder, self.port, self.has_tls = folder, free_port(), kind == "shipped"
        self.prefix = "" if kind == "bare" else "/seminarq"
        self.origin = f"{'https' if self.has_tls else 'http'}://{NAME}:{self.port}"
        self.url = self.origin + self.prefix
        self.certificate = folder / "certificate.pem"
        if self.has_tls:
            site = self._shipped(upstream)
        else:
            settings += "" if kind == "bare" else "proxy_set_header Host $host;"
            location = f"location {self.prefix}/ {{ proxy_pass {upstream}/; {settings} }}"
            site = f"server {{ listen 127.0.0.1:{self.port}; {location} }}"
        (folder / "nginx.conf").write_text(_MAIN.format(site=site))
        self.process = stage.process(program, "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf")
        until(self._listens, what="nginx to start")

    def _shipped(self, upstream):
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1".split()  # noqa: SIM905
        names = ["-subj", f"/CN={NAME}", "-addext", f"subjectAltName=DNS:{NAME},IP:127.0.0.1"]
        files = ["-keyout", self.folder / "key.pem", "-out", self.certificate]
        subprocess.run([*command, *names, *files], check=True, capture_output=True)
        text = (ROOT / "deploy/nginx/seminarq.conf").read_text()
        for theirs, ours in {
            "listen 443": f"listen 127.0.0.1:{self.port}",
            "/etc/ssl/certs/plan.example.org.pem": self.certificate,
            "/etc/ssl/private/plan.example.org.key": self.folder / "key.pem",
            "/var/log/nginx": self.folder,
            "server_name plan.example.org": f"server_name {NAME}",
            "http://127.0.0.1:9740": upstream,
        }.items():
            assert text.count(theirs) == 1, theirs
            text = text.replace(theirs, str(ours))
        assert text.count("listen ") == 1
        return text

    def _listens(self):
        assert self.process.alive, self.process.output
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def trust(self):
        return ssl.create_default_context(cafile=self.certificate)

    def open(self, path, method="GET", body=None, headers=None):
        """A connection on which this request has been sent, to close after use."""
        if self.has_tls:
            connection = HTTPSConnection("127.0.0.1", self.port, timeout=120, context=self.trust())
        else:
            connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        headers = {"Host": f"{NAME}:{self.port}", **(headers or {})}
        connection.request(method, self.prefix + path, body, headers)
        return closing(connection)

    def send(self, *request, **parts):
        with self.open(*request, **parts) as connection:
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
