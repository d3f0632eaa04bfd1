"""Designs, requests and errors."""
