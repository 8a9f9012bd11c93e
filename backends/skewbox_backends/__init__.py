"""Arithmetics, differentiation, local optimisers, LP solvers, cut generators and executors.

Each is offered by its path, so that a run imports only the libraries that it uses.
"""

from skewbox import hookimpl


@hookimpl
def skewbox_arithmetics() -> dict[str, str]:
    return {
        "native": "skewbox_backends.native.arithmetic:NativeArithmetic",
        "numpy": "skewbox_backends.arithmetic.numpy:NumpyArithmetic",
        "mpmath": "skewbox_backends.arithmetic.mpmath:MpmathArithmetic",
        "flint": "skewbox_backends.arithmetic.flint:FlintArithmetic",
    }


@hookimpl
def skewbox_differentiations() -> dict[str, str]:
    return {
        "reverse": "skewbox_backends.differentiation:Reverse",
        "forward": "skewbox_backends.differentiation:Forward",
    }


@hookimpl
def skewbox_integrators() -> dict[str, str]:
    return {"taylor": "skewbox_backends.integration.taylor:TaylorIntegrator"}


@hookimpl
def skewbox_local_optimizers() -> dict[str, str]:
    return {
        "auto": "skewbox_backends.local.auto:AutoOptimizer",
        "sqp": "skewbox_backends.local.sqp:CompiledSqp",
        "ipopt": "skewbox_backends.local.ipopt:Ipopt",
        "slsqp": "skewbox_backends.local.slsqp:Slsqp",
        "trust-constr": "skewbox_backends.local.trust_constr:TrustConstr",
        "highs": "skewbox_backends.local.highs:HighsOptimizer",
        "none": "skewbox_backends.local.none:NoOptimizer",
    }


@hookimpl
def skewbox_lp_solvers() -> dict[str, str]:
    return {
        "auto": "skewbox_backends.lp.auto:AutoSolver",
        "simplex": "skewbox_backends.lp.simplex:Simplex",
        "highs": "skewbox_backends.lp.highs:HighsSolver",
    }


@hookimpl
def skewbox_cut_generators() -> dict[str, str]:
    return {
        "gomory": "skewbox_backends.cuts.generators:Gomory",
        "mir": "skewbox_backends.cuts.generators:MixedIntegerRounding",
        "cover": "skewbox_backends.cuts.generators:Cover",
    }


@hookimpl
def skewbox_executors() -> dict[str, str]:
    return {
        "serial": "skewbox_backends.executors.serial:Serial",
        "threads": "skewbox_backends.executors.threads:Threads",
        "dask": "skewbox_backends.executors.dask:Dask",
    }
