"""Remixes: tracks described in a file, rendered to stems and a mix."""
