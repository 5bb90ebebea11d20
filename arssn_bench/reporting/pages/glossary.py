"""Explains the symbols, methods and parameters that a report uses, so that it can be read without the manual."""

from collections.abc import Sequence

from arssn_bench.reporting.analysis.curves import Curve, Instance, curves_of, grouped
from arssn_bench.reporting.analysis.wording import listed, target_text
from arssn_bench.reporting.claims import paper
from arssn_bench.reporting.claims.eligibility import alpha_of

METHODS = {
    "arssn": "Accelerated regularized sub-sampled Newton, the paper's method. It takes the exact gradient, estimates "
    "the Hessian from |S| rows, by default drawn by their norms, adds α to the diagonal, and adds the momentum θ.",
    "rssn": "Regularized sub-sampled Newton, which is ARSSN without momentum. By default it draws its rows uniformly.",
    "agd": "Nesterov's accelerated gradient descent.",
    "svrg": "Stochastic variance-reduced gradient. It steps by one row at a time, corrected by a recent full gradient.",
    "katyusha": "Allen-Zhu's accelerated form of stochastic variance-reduced gradient (SVRG).",
    "agd-restart": "Accelerated gradient descent that finds its own step length, and restarts its momentum when a step "
    "goes uphill (Beck and Teboulle 2009; O'Donoghue and Candès 2015).",
    "svrg-importance": "Stochastic variance-reduced gradient that draws the rows of high curvature more often (Xiao "
    "and Zhang 2014).",
    "ssn-cg": "Sub-sampled Newton with conjugate gradients. It estimates the Hessian from |S| rows, solves for the "
    "step roughly, and searches along it (Byrd et al. 2011; with rows drawn by their norms, Xu et al. 2016).",
    "newton-sketch": "Newton's method with the Hessian of a small random projection of the rows (Pilanci and "
    "Wainwright 2017).",
    "newsamp": "A Newton method that keeps only the largest eigenvalues of a Hessian sampled from |S| rows (Erdogdu "
    "and Montanari 2015).",
    "lissa": "The linear-time stochastic second-order algorithm. It sums a series for the inverse Hessian, with one "
    "row for each term (Agarwal, Bullins and Hazan 2017).",
    "hessian-averaging": "A Newton method that averages the Hessians that it has sampled so far, each from |S| rows "
    "(Na, Dereziński and Mahoney 2023).",
    "svrn": "Stochastic variance-reduced Newton, which takes sub-sampled Newton steps with gradients that are "
    "estimated from large batches of rows (Dereziński 2022).",
    "sketchy-saga": "The stochastic average gradient method SAGA, with a preconditioner made from a sampled Hessian "
    "(Frangella, Rathore, Zhao and Udell 2024).",
    "arssn-auto": "The default solver of arssn-bench's estimators, which is not in the paper. It chooses among several "
    "methods by their cost, and has nothing to tune.",
    "lbfgs": "SciPy's limited-memory Broyden–Fletcher–Goldfarb–Shanno method, which learns the curvature from its last "
    "few steps.",
    "newton-cg": "scikit-learn's Newton method, which solves for each step by conjugate gradients.",
    "newton-cholesky": "scikit-learn's Newton method, which factors the whole Hessian.",
    "saga": "scikit-learn's stochastic average gradient method, which remembers a gradient for each row.",
    "coordinate-descent": "scikit-learn's ElasticNet, which changes one coefficient at a time.",
    "liblinear-primal": "The library LIBLINEAR, working on the coefficients themselves.",
    "liblinear-dual": "The library LIBLINEAR, with coordinate descent on the dual problem.",
    "skglm": "The library skglm, which works on a growing set of the columns.",
    "cyanure": "The library Cyanure, which has accelerated variance-reduced gradient methods.",
    "glum": "The library glum, whose Newton method forms the whole Hessian.",
    "snapml-primal": "The library Snap ML, working on the coefficients themselves.",
    "snapml-dual": "The library Snap ML, working on the dual problem.",
}
_OTHER_METHOD = "A solver that is not part of arssn-bench, and came with these results."

# A parameter's meaning is looked up by its solver and name, and then by its name alone.
_PARAMETERS: dict[str | tuple[str, str], str] = {
    "alpha": "The damping α that is added to the sampled Hessian's diagonal, one value for the whole run. A larger "
    "one is safer and slower.",
    "gamma": "The factor γ in the scaled α, which is γ times the trace of the loss's Hessian, divided by |S|. A larger "
    "one is safer and slower.",
    "momentum": "θ, the share of the last step that is added to the next. It is a number or a formula in the iteration "
    "t, and “paper” means t/(t+16) on dense data and t/(t+30) on sparse.",
    "sketch": "How the rows are sampled or mixed to estimate the Hessian.",
    "subsolver": "How the linear system of each step is solved.",
    "residual": "The relative error at which the inner solver of a step, such as conjugate gradients, stops.",
    "restart": "Whether the momentum is reset when a step goes uphill.",
    "step": "The step length, in units of 1/L, where L is the largest curvature that any one row can have.",
    ("agd", "step"): "The step length, in units of 1/L, where L is the largest curvature of F.",
    ("svrg-importance", "step"): "The step length, in units of 1/L, where L is the rows' mean curvature.",
    ("newsamp", "step"): "The multiple of the approximate Newton step that is taken.",
    ("lissa", "step"): "The factor on the Hessian in its series, in units of one over the largest curvature of a row.",
    "smoothness": "Whether a row's chance of being drawn follows its recent curvature (anchor) or only a bound on it.",
    "cg_steps": "The most steps of conjugate gradients in one Newton step.",
    "sketch_size": "The number of rows in the random projection.",
    "rank": "The number of the sampled Hessian's largest eigenvalues that are kept.",
    "terms": "The length of the series, in units of n.",
    "gradient_steps": "The number of plain gradient steps at the start.",
    "averaging": "Whether later Hessians count for more in the mean (weighted) or not (uniform).",
    "inner_steps": "The number of steps between two full gradients.",
    "rho": "The shift on the preconditioner's diagonal, in units of the mean squared row norm.",
    "preconditioner": "Whether the sampled Hessian is cut to a low rank (nystrom) or used whole (ssn).",
    "batch_size": "The number of rows in each step.",
    "memory": "The number of past steps that are remembered.",
    "method": "The library's own name for the method.",
    "gap_interval": "How often the library computes its duality gap.",
}
TUNING = (
    "A tuned value was chosen by trying candidates on one seed, by the same rule for every solver. The time of those "
    "trials is not counted."
)

_OBJECTIVES = {
    "logistic": "(1/n) Σ log(1 + exp(−bᵢaᵢᵀx)) + (λ/2)‖x‖²",
    "ridge": "Σ (aᵢᵀx − bᵢ)² + λ‖x‖²",
    "squared-hinge": "(1/n) Σ max(0, 1 − bᵢaᵢᵀx)² + (λ/2)‖x‖²",
    "multinomial": "(1/n) Σ −log(the probability that x gives to the class bᵢ) + (λ/2)‖x‖²",
}


def targets_text(instances: Sequence[Instance]) -> str:
    """Return the errors that the runs were asked to reach, with the problems where those differ, or else nothing."""
    targeted = (curve for curve in curves_of(instances) if curve.target)
    by_problem = {
        paper.treatment(problem).title: listed((target_text(curve.target or 0.0) for curve in own), "or")
        for problem, own in grouped(targeted, lambda curve: curve.runs[0].problem).items()
    }
    if len(set(by_problem.values())) < 2:
        return listed(by_problem.values())
    return listed(f"{errors} for {title[0].lower()}{title[1:]}" for title, errors in by_problem.items())


def methods(curves: Sequence[Curve]) -> dict[str, str]:
    """Return a description of each solver, under all of the labels that its curves have."""
    return {
        "; ".join(dict.fromkeys(curve.unswept_label for curve in own)): METHODS.get(solver, _OTHER_METHOD)
        for solver, own in grouped(curves, lambda curve: curve.solver).items()
    }


def terms(instances: Sequence[Instance], *, refereed: bool) -> dict[str, str]:
    """Return the meaning of each symbol and word that a report on these instances uses."""
    curves, target = curves_of(instances), targets_text(instances)
    problems = dict.fromkeys(one.objective.problem for one in instances if one.objective.problem in _OBJECTIVES)
    formulas = "".join(f" {paper.treatment(problem).title} has F(x) = {_OBJECTIVES[problem]}." for problem in problems)
    found = {
        "F, n, λ": "F is the function that is minimized: a loss over the n rows aᵢ of the data and their labels bᵢ, "
        f"plus an L2 penalty of strength λ. A smaller λ makes the problem harder.{formulas}"
    }
    if any(one.l1 for one in instances):
        found["ρ, ρmax"] = "An L1 term adds ρ‖x‖₁ to F. ρmax is the least ρ at which every coefficient is 0."
    found["error, target"] = "The error is F(x) − F*, where F* is the least value of F. " + (
        f"A run stops when its error falls to the target, or when its budget is spent. The target is {target}."
        if target
        else "These runs state no target, so they are timed to the error that each table gives."
    )
    found["|S|"] = "The number of rows that a method samples to estimate the Hessian, often given as a share of n."
    if any(map(alpha_of, curves)):
        found["α"] = (
            "The damping that ARSSN and RSSN add to the diagonal of the sampled Hessian. A fixed α is one value for a "
            "whole run, as the paper's authors have it. A scaled α shrinks with the Hessian, and is our own variant."
        )
        found["θ"] = "The momentum of ARSSN, which is the share of the last step that is added to the next."
    found["seed, curve, panel"] = (
        "A seed fixes the random choices of one run. A curve is one solver's runs over all of its seeds, and a panel "
        "is one plot of curves. A number that rests on one seed shows nothing of how much runs vary."
    )
    found["seconds, passes"] = (
        "Seconds count a solver's own work, without loading the data or tuning. A pass is one reading of all the rows."
    )
    if refereed:
        found["the referee's runs"] = "Control experiments of our own, such as stronger forms of the paper's baselines."
    return found


def parameter_meaning(solver: str, name: str) -> str | None:
    return _PARAMETERS.get((solver, name), _PARAMETERS.get(name)) if solver in METHODS else None


def parameters(curves: Sequence[Curve]) -> dict[str, str]:
    """Return the meaning of each parameter that the curves of built-in solvers have, with the tuned ones first."""
    named = [(curve, name) for curve in curves for name in curve.tuned]
    named += [(c, name) for c in curves for name, value in (c.configured | c.parameters).items() if value is not None]
    found = {}
    for name, uses in grouped(named, lambda use: use[1]).items():
        by_meaning = grouped(uses, lambda use: parameter_meaning(use[0].solver, use[1]))
        for meaning, own in by_meaning.items():
            if meaning:
                whose = f" of {listed(curve.unswept_label for curve, _ in own)}" * (len(by_meaning) > 1)
                found[name + whose] = meaning
    return found
