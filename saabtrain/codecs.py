"""The trainer of each codec. Its code is imported only when it is asked for."""

from saabcodec.kernels import KernelSet
from saabtrain.blas import one_blas_thread
from saabtrain.run import Run


@one_blas_thread()
def train(run: Run) -> KernelSet:
    if run.recipe.codec == "hevc":
        from saabtrain.hevc.training import train_hevc

        return train_hevc(run)
    from saabtrain.extended.training import train_extended

    return train_extended(run)
