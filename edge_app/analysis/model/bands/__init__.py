"""Comparing a sample with references by where their bands lie."""
