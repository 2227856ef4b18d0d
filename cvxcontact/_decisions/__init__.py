"""Who gets a vaccine, and which contacts to give up.

problem.py states both problems in CVXPY. For a campaign, search.py follows the gradients of
goals.py, floor.py proves how good its plan is, and check.py verifies that plan by the public
epidemic functions. restrictions.py solves its convex problem by cuts.
"""
