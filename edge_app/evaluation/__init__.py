"""Counting right, wrong and declined verdicts on labelled spectra, through simulated frames."""
