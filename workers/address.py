"""Where Redis is: one URL, read once, for both the ledger and Celery."""

import hashlib
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode

from scheduler_core.errors import InputError
from scheduler_core.wording import unknown
from workers.errors import UnreachableError
from workers.posix import IS_POSIX, require_posix

DEFAULT_NAMESPACE = "seminarq"
LONGEST_SOCKET_PATH = 100

_URL = re.compile(
    r"(?P<scheme>[a-z+]+)://(?:(?P<login>[^/?]*)@)?(?P<hosts>[^/?@]*)(?P<path>[^?]*)\??(?P<query>.*)"
)
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-fA-F:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>\d{1,5}))?")
_SCHEMES = ("redis", "rediss", "unix", "redis+socket", "sentinel", "sentinels")
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_OPTIONS = ("namespace", "db", "sentinel_username", "sentinel_password", "ssl_cert_reqs", *_TLS_FILES)
_FORMS = "redis://host:6379/0, rediss://host, unix:///path or sentinel://host1,host2/master"


@dataclass(frozen=True, kw_only=True)
class Address:
    """A Redis server, how to log in to it, and the namespace to use there."""

    hosts: tuple[tuple[str, int], ...] = ()
    socket: str | None = None
    master: str | None = None
    """If set, the hosts are Sentinels that watch this master."""
    db: int = 0
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    namespace: str = DEFAULT_NAMESPACE
    options: dict[str, str] = field(default_factory=dict, repr=False, hash=False)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", self.namespace):
            raise InputError("a namespace is 1 to 64 letters, digits, dots, dashes or underscores")

    def __str__(self) -> str:
        """The server's place without any password, and so safe to show."""
        if self.socket:
            return self.socket
        hosts = ",".join(self.endpoints)
        return f"{hosts}/{self.master}" if self.master else hosts

    @property
    def endpoints(self) -> list[str]:
        """Each host as `host:port`."""
        return [f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in self.hosts]

    @property
    def login(self) -> str:
        """The part of a URL before the host."""
        if not (self.username or self.password):
            return ""
        return f"{quote(self.username or '', safe='')}:{quote(self.password or '', safe='')}@"

    @property
    def url(self) -> str:
        """The URL with its passwords: for the environment of a child process, never for a message."""
        query = urlencode({**self.options, "db": self.db, "namespace": self.namespace})
        if self.socket:
            return f"unix://{self.login}{quote(self.socket)}?{query}"
        scheme = "sentinel" if self.master else "redis"
        if self.tls:
            scheme += "s"
        return f"{scheme}://{self.login}{','.join(self.endpoints)}/{quote(self.master or '')}?{query}"

    @property
    def secrets(self) -> list[str]:
        """The passwords, plain and as a URL spells them, for a log to mask."""
        plain = [word for word in (self.password, self.options.get("sentinel_password")) if word]
        return [*plain, *(quote(word, safe="") for word in plain)]

    @property
    def tls_settings(self) -> dict[str, Any]:
        """The TLS options, as redis-py and kombu name them."""
        verify = self.options.get("ssl_cert_reqs", "required") == "required"
        files = {name: self.options[name] for name in _TLS_FILES if name in self.options}
        return {"ssl_cert_reqs": "required" if verify else "none", "ssl_check_hostname": verify, **files}

    @property
    def sentinel_settings(self) -> dict[str, Any]:
        """The options for connections to the Sentinels, which have a login of their own."""
        login = {name: self.options.get(f"sentinel_{name}") for name in ("username", "password")}
        if self.tls:
            return {**login, "ssl": True, **self.tls_settings}
        return login


def parse_url(url: str) -> Address:
    """Read a Redis URL. No error quotes any part of it that could be a piece of a password."""
    parts = _URL.fullmatch(url.strip())
    if not parts or parts["scheme"] not in _SCHEMES:
        raise InputError(f"the Redis URL must look like {_FORMS}")
    scheme = parts["scheme"]
    steps = unquote(parts["path"]).strip("/").split("/")
    local = scheme in ("unix", "redis+socket")
    sentinel = scheme.startswith("sentinel")
    if not local and "@" in parts["path"] + parts["query"].partition("=")[0]:
        raise InputError("in the Redis URL, write / ? and @ in a password as %2F %3F and %40")
    options = dict(parse_qsl(parts["query"]))
    tls = scheme in ("rediss", "sentinels")
    _check_options(options, tls, quotable="@" not in parts["query"])
    master = steps.pop(0) if sentinel else None
    db_in_path = "" if local else "/".join(steps)
    db = options.pop("db", db_in_path or "0")
    hosts = () if local else tuple(_host(text, sentinel) for text in parts["hosts"].split(","))
    too_many_hosts = bool(parts["hosts"]) if local else len(hosts) > 1 and not sentinel
    if master == "" or too_many_hosts or not db.isdecimal():
        raise InputError(f"the Redis URL must look like {_FORMS}")
    username, _, password = (parts["login"] or "").partition(":")
    return Address(
        hosts=hosts,
        socket=unquote(parts["path"]) if local else None,
        master=master,
        db=int(db),
        username=unquote(username) or None,
        password=unquote(password) or None,
        tls=tls,
        namespace=options.pop("namespace", DEFAULT_NAMESPACE),
        options=options,
    )


def _host(text: str, sentinel: bool) -> tuple[str, int]:
    found = _HOST.fullmatch(text)
    if not found or int(found["port"] or 0) > 65535:
        raise InputError(f"the host or port in the Redis URL cannot be read; it must look like {_FORMS}")
    return found["v6"] or found["name"], int(found["port"] or (26379 if sentinel else 6379))


def _check_options(options: dict[str, str], tls: bool, *, quotable: bool) -> None:
    for name, value in options.items():
        if name not in _OPTIONS:
            cause = unknown("option", name, _OPTIONS) if quotable else "write ? in a password as %3F"
            raise InputError(f"in the Redis URL: {cause}")
        if name.startswith("ssl_") and not tls:
            raise InputError(f"in the Redis URL: {name} needs rediss:// or sentinels://")
        if name in _TLS_FILES and not Path(value).is_file():
            raise InputError(f"in the Redis URL: {name} names no file")
    if options.get("ssl_cert_reqs", "none") not in ("required", "none"):
        raise InputError("in the Redis URL: ssl_cert_reqs must be required or none")


def find_address(url: str | None = None, namespace: str | None = None) -> Address:
    """The server that was given, else the one in the environment, else the cluster of `seminarq up`."""
    if url := url or os.environ.get("SEMINARQ_REDIS_URL"):
        address = parse_url(url)
        if not address.password:
            address = replace(address, password=os.environ.get("SEMINARQ_REDIS_PASSWORD") or None)
        if address.socket:
            require_posix("a Unix socket", "name the server by host and port, as in redis://host:6379")
    elif not IS_POSIX:
        raise UnreachableError("no Redis was given; name a server with --redis or SEMINARQ_REDIS_URL")
    elif (socket := local_socket(local_home())).exists() and socket.stat().st_uid == os.getuid():
        address = Address(socket=str(socket))
    else:
        raise UnreachableError(
            "no Redis was given and no local cluster is running; start one with `seminarq up`, "
            "or name a server with --redis or SEMINARQ_REDIS_URL"
        )
    return in_namespace(address, namespace)


def in_namespace(address: Address, namespace: str | None) -> Address:
    """The address with its namespace settled: the argument, else the URL's, else the environment's."""
    if not namespace and address.namespace == DEFAULT_NAMESPACE:
        namespace = os.environ.get("SEMINARQ_NAMESPACE")
    return replace(address, namespace=namespace or address.namespace)


def local_home() -> Path:
    """Where `seminarq up` keeps its data."""
    if home := os.environ.get("SEMINARQ_HOME"):
        return Path(home).absolute()
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "seminarq"


def local_socket(home: Path) -> Path:
    """The socket of the embedded server: in `home`, or in /tmp if that path would be too long."""
    socket = home / "server" / "redis.sock"
    if len(os.fsencode(socket)) <= LONGEST_SOCKET_PATH:
        return socket
    fingerprint = hashlib.sha256(os.fsencode(home)).hexdigest()[:16]
    return Path(f"/tmp/seminarq-{os.getuid()}-{fingerprint}/redis.sock")
