"""Running policies on scenarios in worker processes, and storing the results.

`runner` names the steps. `specs` and `matrix` turn a command's arguments into components that a worker
can load. `results` takes what it can from the `store`. `dispatch` shares the remaining jobs among
`executors`, each of which drives a `session` in a worker process, locally or on a Dask `cluster`.
"""
