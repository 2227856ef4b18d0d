"""Prints what the Python API gives for the cases of python.R, one in each line."""

import warnings

import numpy as np
import pandas as pd

import cvxcontact as cc


def show(name, values):
    print(name, *(float(value).hex() for value in np.ravel(values)))


ages, homes = ["[0,20)", "[20,Inf)"], ["town", "city", "farm"]
base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=ages)
vaccinated = cc.Attribute("vaccinated", [1 / 3, 0.8], 0.5)
matrix = cc.stratify(base, vaccinated)
show("plain", matrix.to_numpy())
show("people", matrix.population)
show("range", cc.homophily_range(base, vaccinated))
show("final_size", cc.final_size(matrix, cc.transmission_for(matrix, r0=2, recovery=0.1), 0.1))

draws = cc.sample(
    [base, 2 * base], vaccinated, draws=3, seed=1, homophily={"vaccinated": [0.1, 0.2, 0.3]}
)
show("draws", [draw.to_numpy() for draw in draws])

with warnings.catch_warnings(action="ignore"):
    varied = cc.sample(base, draws=2, seed=1, vary_base=True)
show("varied", [draw.to_numpy() for draw in varied])

people = [[50, 30, 20], [60, 200, 40]]
by_pair = cc.ByPair({("town", "farm"): 0.4})
home = cc.Attribute.from_counts("home", people, by_pair, levels=homes, activity=[1, 1.2, 0.9])
job = cc.Attribute("job", [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]], cc.Odds(2), given="home")
mask = cc.Attribute("mask", 0.3, cc.ByGroup({"[20,Inf)": 0.2}))
faith = cc.Attribute("faith", 0.4, cc.ByLevel({2: 0.1}), levels=[1, 2])
show("forms", cc.stratify(base, home, job, mask, faith).to_numpy())

rows = pd.MultiIndex.from_product([ages, ["low", "high"]])
reported = pd.DataFrame([[8.1, 9.8], [10.2, 14.3], [2.1, 11], [4.4, 16.1]], rows, ages)
income = cc.Attribute("income", 0.5, 0.3, levels=["low", "high"], reported=reported, borrowed=True)
mixing = [np.array([[7, 4], [1.4, 8]]), np.array([[6, 4], [2, 9]])]
urban = cc.Attribute("urban", [0.5, 0.8], mixing=mixing, borrowed=True, participants=[300, 500])
sex = cc.Attribute("sex", 0.5, levels=["F", "M"], like=cc.known_pattern("sex", "work"))
evidence = cc.sample(base, income, urban, sex, draws=1, seed=2)
show("evidence", evidence[0].to_numpy())

show("again", cc.stratify(matrix, cc.Attribute("mask", {False: 0.2, True: 0.6}, 0.1)).to_numpy())
lent = cc.Attribute("vaccinated", 0.4, like=matrix)
show("like", cc.stratify(base, lent, objective="least-squares").to_numpy())
