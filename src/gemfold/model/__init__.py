"""The Gaussian effective model and what follows from it in closed form. Imports only the errors of gemfold.

Lengths are in units of the bond length b and energies in kT. A spring of stiffness k between two beads
has the energy 1.5 k r^2.
"""

# Here, away from NumPy, so that the command line can list them quickly.
FORM_FACTOR_NAMES = ("gaussian", "theta", "exponential")
