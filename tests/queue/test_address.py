import pytest

from scheduler_core import InputError
from workers.address import Address, find_address, local_socket, parse_url


@pytest.mark.parametrize(
    ("url", "fields"),
    [
        ("redis://example", {"hosts": (("example", 6379),)}),
        (
            "redis://u:p%2F%40@[::1]:7/3",
            {"hosts": (("::1", 7),), "username": "u", "password": "p/@", "db": 3},
        ),
        ("redis://:p@ss#1@h", {"hosts": (("h", 6379),), "password": "p@ss#1"}),
        ("rediss://h?namespace=team", {"hosts": (("h", 6379),), "tls": True, "namespace": "team"}),
        ("unix:///run/a b.sock?db=2", {"socket": "/run/a b.sock", "db": 2}),
        ("sentinel://a,b:1/main/4", {"hosts": (("a", 26379), ("b", 1)), "master": "main", "db": 4}),
    ],
)
def test_a_url_is_read_and_written_again(url, fields):
    assert parse_url(url) == Address(**fields) == parse_url(Address(**fields).url)


@pytest.mark.parametrize(
    "url",
    [
        "http://:sesame@h",
        "redis://:ses/ame@h",
        "redis://:ses?ame=1@h",
        "redis://u:sesame",
        "redis://:sesame@h/zero",
        "redis://:sesame@h?ssl_cert_reqs=none",
        "sentinel://:sesame@h",
        "redis://:sesame@h?namespace=a:b",
    ],
)
def test_a_bad_url_is_refused_without_showing_its_password(url):
    with pytest.raises(InputError) as caught:
        parse_url(url)
    assert "ses" not in str(caught.value).replace("dashes", "")
    assert "'ame" not in str(caught.value)


def test_certificates_are_verified_unless_the_url_says_otherwise():
    assert parse_url("rediss://h").tls_settings == {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
    assert parse_url("rediss://h?ssl_cert_reqs=none").tls_settings["ssl_cert_reqs"] == "none"


def test_the_environment_fills_in_what_is_not_given(monkeypatch):
    for name, value in {"REDIS_URL": "redis://h", "REDIS_PASSWORD": "s/cret", "NAMESPACE": "team"}.items():
        monkeypatch.setenv(f"SEMINARQ_{name}", value)
    assert find_address() == Address(hosts=(("h", 6379),), password="s/cret", namespace="team")
    assert "cret" not in f"{find_address()} {find_address()!r}"
    assert find_address("redis://h?namespace=own").namespace == "own"
    assert find_address("redis://h?namespace=own", "given").namespace == "given"


def test_a_deep_home_still_gets_a_socket_that_fits(tmp_path):
    assert len(str(local_socket(tmp_path / ("deep" * 40)))) < 100
