"""Revision 1 of `admm`."""
