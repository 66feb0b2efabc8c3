"""Fading, estimation, rectifiers, and the formulas for SINR, rate and outage. All is linear and SI."""
