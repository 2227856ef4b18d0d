"""The model of a stratified matrix (Kadelka 2023). Start with model.py, which users see.

conditions.py        what makes a matrix meaningful, in CVXPY
problem.py           the conditions that some inputs (inputs.py) ask for
objectives/          the paper's three objectives, and entropy
sequential_loop.py   convex steps for an objective that is not convex
homophily_range.py   the range of homophily, by linear programs or by bisection.py
guarantee.py         the check that an answer must pass
solving/             by Newton's method, through CVXPY, or as a product of factors
infeasibility/       why no matrix exists, and what would work
"""
