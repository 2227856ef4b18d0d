"""Who gets a vaccine, and which contacts to give up.

problem.py states both problems in CVXPY. search.py and cuts.py solve them, floor.py proves how
good a campaign's plan is, and check.py verifies it by the public epidemic functions.
"""
