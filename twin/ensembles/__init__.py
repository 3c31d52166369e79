"""Many replicates of a dam, on local cores or a Dask cluster, with the same result on either."""

from twin.ensembles.batch import Measure
from twin.ensembles.replicates import Replicates
from twin.ensembles.runner import Runner

__all__ = ["Measure", "Replicates", "Runner"]
