"""Ridge and logistic regression, and the reference optimum against which runs are measured."""
