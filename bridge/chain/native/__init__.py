"""Adapters that make pedalboard's plug-ins keep the effect contract."""
