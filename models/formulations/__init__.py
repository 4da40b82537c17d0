"""The paper's problems in Pyomo, one file for each."""
