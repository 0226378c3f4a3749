"""The guards that keep robots and cars apart, and hold a robot whose pose cannot be believed."""
