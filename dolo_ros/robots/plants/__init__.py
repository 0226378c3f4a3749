"""How robots and cars move."""
