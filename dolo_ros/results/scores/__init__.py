"""Regret, violation and delivery, from the decisions really played."""
