"""Decentralized online optimization for robot fleets."""
