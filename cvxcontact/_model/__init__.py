"""The model of a stratified matrix (Kadelka 2023). Start with model.py, which users see.

conditions.py        what makes a matrix meaningful, in CVXPY
objectives/          the paper's three objectives, and entropy
sequential_loop.py   convex steps for an objective that is not convex
bisection.py         the range of homophily, from feasibility problems alone
guarantee.py         the check that an answer must pass
solving/             by Newton's method, through CVXPY, or as a product of factors
infeasibility/       why no matrix exists, and what would work
"""
