"""Derivation documents."""
