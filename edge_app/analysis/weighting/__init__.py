"""Amounts of known references under correlated noise, after Baronov."""
