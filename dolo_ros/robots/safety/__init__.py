"""The rules that keep robots and cars apart."""
