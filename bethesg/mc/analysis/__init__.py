"""What the records of a run say. Nothing here simulates or stores.

Start with `equilibration`, the verdict on one size, which asks `drift`. `size_result` turns its records into a value
for each graph, with the help of `control_variates` and, for F, `quadrature`. `tables` gives them error bars, with the
floor of `least_errors`, and their names from `phases` and `frozen_phases`. At T = 0, `confirmation` is the verdict and
`ground_rows` the table.
"""
