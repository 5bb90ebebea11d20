"""Reads a YAML config and checks it."""
