"""Numerics for plans: a largest eigenvalue, a knapsack, and a projected gradient."""
