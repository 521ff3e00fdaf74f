"""From a kernel call to a finished run on disk.

Read upward: `graph_run` advances the samples of one graph, `chains` holds all graphs of a size on one ladder,
`size_run` decides how long they run, and `campaign` keeps the workers busy with all sizes, each through its `feed` of
tasks. On a cluster, graphs travel as `parcels` and may take the `lead` over their verdict. `instance_run` adds what one
given system needs, with the test in `forgetting`. `ladder` chooses the temperatures, and `search_ladder` those for
T = 0, where confirmed graphs are `resting`. `run_directory` describes and reads what is stored, and `writer` stores it,
with an `archive` for each batch.
"""
