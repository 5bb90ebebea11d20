from arssn_bench.solvers.agd import Agd


class ArssnAuto(Agd):
    label = "arssn-auto (ours)"
