"""The trainer of each codec. Its code is imported only when it is asked for."""

from dataclasses import replace

from saabcodec.kernels import KernelSet
from saabtrain.blas import one_blas_thread
from saabtrain.holdout import with_record
from saabtrain.run import Run
from saabtrain.training import Trainer, train_kernels


def trainer_for(run: Run) -> Trainer:
    if run.recipe.codec == "hevc":
        from saabtrain.hevc.training import HevcTrainer

        return HevcTrainer(run)
    from saabtrain.extended.kernels import ExtendedTrainer

    return ExtendedTrainer(run)


@one_blas_thread()
def train(run: Run) -> KernelSet:
    if run.recipe.all_models:
        from saabtrain.extended.training import train_extended

        return train_extended(run)
    return train_kernels(trainer_for(run))


@one_blas_thread()
def fit_priors(run: Run, kernels: KernelSet) -> KernelSet:
    """The account of the kernels' own training stays, and that of this run joins it."""
    fitted = with_record(run, trainer_for(run).fit_priors(kernels))
    account = {key: fitted.info[key] for key in ("inputs", "held_back")} | {"codec": run.recipe.codec}
    info = kernels.info | {"held_back_bd_rate": fitted.info["held_back_bd_rate"], "priors": account}
    return replace(fitted, info=info, name="")
