"""The ways to solve a problem: by Newton's method, by factors, or through CVXPY."""
