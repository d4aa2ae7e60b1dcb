"""Chains of our effects and other plug-ins."""
