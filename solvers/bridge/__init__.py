"""From Pyomo models to matrices, and our solvers as Pyomo solvers."""
