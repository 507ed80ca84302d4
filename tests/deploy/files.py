"""Reads the files in deploy/ as the programs that use them do."""

import configparser
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.commands import ROOT

DEPLOY = ROOT / "deploy"
PASSWORDS = {"SEMINARQ_REDIS_PASSWORD": "p@ss/word?#1", "GRAFANA_PASSWORD": "another"}


def read(name):
    text = (DEPLOY / name).read_text()
    return json.loads(text) if name.endswith(".json") else yaml.safe_load(text)


def run(*command, **options):
    """All that it prints."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def tool(name):
    """A program of the dependency group `deploy`."""
    path = Path(sys.executable).with_name(name)
    assert path.exists(), f"there is no {name}; run `uv sync --group deploy`"
    return path


def alerts():
    return {
        rule["alert"]: rule for group in read("prometheus/alerts.yml")["groups"] for rule in group["rules"]
    }


def compose(variables=PASSWORDS):
    """The services, with variables filled in. A required one that is missing raises KeyError."""

    def fill(found):
        name, mark, rest = found.groups()
        return variables[name] if mark == "?" else variables.get(name, rest)

    text = json.dumps(read("compose.yaml")["services"])
    return json.loads(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", fill, text))


def mounts(service):
    """For each path in the container, the folder or the name of the volume."""
    pairs = (volume.split(":")[:2] for volume in service["volumes"])
    return {target: DEPLOY / source if source.startswith(".") else source for source, target in pairs}


def manifests(folder="keda"):
    text = run(tool("kubectl"), "kustomize", DEPLOY / "kubernetes" / folder)
    return {(one["kind"], one["metadata"]["name"]): one for one in yaml.safe_load_all(text)}


def pod(role):
    """The pod's spec, its container, and that container's own variables."""
    spec = manifests()["Deployment", f"seminarq-{role}"]["spec"]["template"]["spec"]
    (container,) = spec["containers"]
    return spec, container, {entry["name"]: entry["value"] for entry in container["env"]}


def unit(role):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(DEPLOY / f"systemd/seminarq-{role}.service")
    return parser["Service"]


def unit_variables():
    return dict(re.findall(r"^(\w+)=(.*)$", (DEPLOY / "systemd/seminarq.env").read_text(), re.MULTILINE))


def stages():
    """The Dockerfile's stages, each a list of instructions with their words."""
    found = []
    for line in (DEPLOY / "Dockerfile").read_text().splitlines():
        if line and not line.startswith("#"):
            instruction, rest = line.split(maxsplit=1)
            found += [[]] if instruction == "FROM" else []
            found[-1].append((instruction, json.loads(rest) if rest[0] == "[" else shlex.split(rest)))
    return found
