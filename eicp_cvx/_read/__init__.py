"""Read: from a CVXPY model to a function of one flat array. Nothing here knows of DCA.

reader           walks the model once
rules, cones     one rule for each atom and cone of CVXPY; also products, matrix_rules and opaque
atoms            the table of the numeric atoms that the rules produce; also matrix_atoms
builder, model   gather like atoms into vector operations, and evaluate them
intervals        bounds on every quantity in a model
derivatives      sparse Jacobians and Hessians
units            the sizes of the variables, going by the coefficients that `terms` lists
"""
