"""OSC to another host, which is a network namespace that the test makes."""

import os
import subprocess
import sys

import pytest

from tests.support import cli
from tests.support.needs import require, require_program

LISTEN = """
import socket
ear = socket.socket(type=socket.SOCK_DGRAM)
ear.bind(("192.0.2.2", 9000))
ear.settimeout(30)
print(ear.recv(999).partition(b"\\0")[0].decode())
"""


@pytest.fixture
def hosts():
    """The commands that run a program on the laptop, 192.0.2.1, and on the tablet, 192.0.2.2."""
    require_program("ip")
    require(os.geteuid() == 0, "making network namespaces needs root")
    laptop, tablet = names = [f"vocalboard-{each}-{os.getpid()}" for each in ("laptop", "tablet")]
    steps = [f"netns add {name}" for name in names]
    steps.append(f"link add wire netns {laptop} type veth peer name wire netns {tablet}")
    for number, name in enumerate(names, 1):
        steps += [f"-n {name} address add 192.0.2.{number}/24 dev wire"]
        steps += [f"-n {name} link set {link} up" for link in ("wire", "lo")]
    try:
        for step in steps:
            subprocess.run(["ip", *step.split()], check=True)
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


def test_meters_reach_another_host_while_control_stays_local(server, live, hosts, monkeypatch):
    laptop, tablet = hosts
    monkeypatch.setattr("tests.support.live.COMMAND", [*laptop, *cli.COMMAND])
    playing = live("-p", "vocoder", "--osc", 8000, "--osc-send", "192.0.2.2:9000")
    assert "127.0.0.1" in playing.expect("Listening for OSC")
    assert subprocess.check_output([*tablet, sys.executable, "-c", LISTEN], text=True).startswith(
        "/vocalboard/"
    )
    subprocess.run([*laptop, "ip", "link", "set", "wire", "down"], check=True)
    playing.expect("cannot send OSC to 192.0.2.2")
