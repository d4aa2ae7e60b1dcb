"""Chains of our effects and other plug-ins."""

from bridge.chain import boards  # noqa: F401 (it teaches `Node` to take a `Pedalboard`)
