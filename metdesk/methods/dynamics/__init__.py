"""Diagnosis of the flow from its balances."""
