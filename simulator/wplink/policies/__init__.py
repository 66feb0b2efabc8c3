"""Policies turn what the BS knows into a plan. They never see the true channel."""
