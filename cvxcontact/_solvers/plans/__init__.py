"""Numerics for plans: a largest eigenvalue, and a projected gradient in a knapsack."""
