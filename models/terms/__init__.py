"""One file for each option: its checks, scaling, mathematics, Pyomo rows and wording."""
