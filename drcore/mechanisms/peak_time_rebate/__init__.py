"""Vuelvas and Ruiz (2017), "Rational consumer decisions in a peak time rebate program"."""
