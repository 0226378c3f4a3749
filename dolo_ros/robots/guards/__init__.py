"""The guards that keep robots and cars apart."""
