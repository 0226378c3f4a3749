"""What robots see, and what they keep of it."""
